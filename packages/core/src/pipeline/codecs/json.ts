import { randomUUID } from 'node:crypto';

// Node 20's JSON has no access to a number's text, so a large integer passes through it as a marked string. The mark
// is random and never leaves this file, so no event can hold it.
const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, 'g');
const MAY_BE_LARGE = /\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][-+.\deE]*/g;

function markIfLarge(token: string): string {
  return /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${MARK}${token}"` : token;
}

/** `JSON.parse`, but an integer that a number cannot hold exactly becomes a bigint. */
export function parseExactly(text: string): unknown {
  // First as it is, since marking could make valid JSON of what was not.
  const parsed: unknown = JSON.parse(text);
  if (!MAY_BE_LARGE.test(text)) return parsed;
  return JSON.parse(text.replace(STRING_OR_NUMBER, markIfLarge), (_, value: unknown) =>
    typeof value === 'string' && value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value,
  );
}

/** `JSON.stringify`, but it writes a bigint's digits, and refuses what would silently become null or {}. */
export function stringifyExactly(value: unknown): string {
  let marked = false;
  const text: string | undefined = JSON.stringify(value, (_, each: unknown) => {
    if (typeof each === 'number' && !Number.isFinite(each)) throw new Error(`JSON cannot hold ${each}`);
    if (each instanceof Map || each instanceof Set) throw new Error(`JSON cannot hold a ${each.constructor.name}`);
    if (typeof each !== 'bigint') return each;
    marked = true;
    return `${MARK}${each}`;
  });
  if (text === undefined) throw new Error(`JSON cannot hold a value of type ${typeof value}`);
  return marked ? text.replace(MARKED, '$1') : text;
}
