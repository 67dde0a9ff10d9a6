import { randomUUID } from 'node:crypto';

/** What a checkpoint can store as it is. Write 64-bit numbers as decimal strings. */
export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json | undefined };

/** A number as it was spelt, since a JavaScript number would round it. In an event it may be `NaN` or an infinity. */
export class ExactNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type ExactObject = Map<string, ExactJson>;
export type ExactJson = null | boolean | string | ExactNumber | ExactJson[] | ExactObject;

// Node 20's JSON has no access to a number's text, so a large integer passes through it as a marked string. The mark
// is random and never leaves this file, so no event can hold it.
const MARK = randomUUID();
const MARKED = new RegExp(`"${MARK}([-+.\\w]+)"`, 'g');
const MAY_BE_LARGE = /\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|[-\d][-+.\deE]*/g;

function markIfLarge(token: string): string {
  return token[0] !== '"' && /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token))
    ? `"${MARK}${token}"`
    : token;
}

/** `JSON.parse`, but an integer that a number cannot hold exactly becomes a bigint. */
export function parseWithBigInts(text: string): unknown {
  // First as it is, since marking could make valid JSON of what was not.
  const parsed: unknown = JSON.parse(text);
  if (!MAY_BE_LARGE.test(text)) return parsed;
  const marked = text.replace(STRING_OR_NUMBER, markIfLarge);
  return marked.length === text.length ? parsed : withoutMarks(JSON.parse(marked));
}

/** It changes `value` in place. A reviver would be several times slower. */
function withoutMarks(value: unknown): unknown {
  if (typeof value === 'string') return value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value;
  if (typeof value !== 'object' || value === null) return value;
  const members = value as Record<string, unknown>;
  for (const key of Object.keys(members)) members[key] = withoutMarks(members[key]);
  return value;
}

/** A plain object would put the keys that look like numbers first. */
function inOrder(members: ExactObject): object {
  return new Proxy(Object.fromEntries(members), { ownKeys: () => [...members.keys()].map(String) });
}

export interface ExactStyle {
  /** Sees each value first, and may throw. */
  readonly check?: (each: unknown) => void;
  /** What to write for bytes. */
  readonly spellBytes?: (bytes: Uint8Array) => string | ExactNumber;
}

/** `JSON.stringify`, but it writes every digit of a bigint or an `ExactNumber`, and a map as an object. */
export function stringifyExact(value: unknown, { check, spellBytes }: ExactStyle = {}): string {
  let marked = false;
  function replace(this: Record<string, unknown>, key: string, given: unknown): unknown {
    // By now a Buffer has been through its own toJSON.
    const each = spellBytes && this[key] instanceof Uint8Array ? spellBytes(this[key]) : given;
    check?.(each);
    if (each instanceof Map) return inOrder(each);
    if (typeof each !== 'bigint' && !(each instanceof ExactNumber)) return each;
    marked = true;
    return MARK + (each instanceof ExactNumber ? each.text : each);
  }
  const text: string | undefined = JSON.stringify(value, replace);
  if (text === undefined) throw new Error(`JSON cannot hold a value of type ${typeof value}`);
  return marked ? text.replace(MARKED, '$1') : text;
}
