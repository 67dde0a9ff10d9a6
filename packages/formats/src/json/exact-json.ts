import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, isDigit, MINUS, OPEN_ARRAY, OPEN_OBJECT } from './ascii.ts';
import { skipColon, skipSpace, skipValue } from './scanner.ts';

/** A number as it was spelt, since a JavaScript number would round it. */
export class ExactNumber {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type ExactObject = Map<string, ExactJson>;
export type ExactJson = null | boolean | string | ExactNumber | ExactJson[] | ExactObject;

/** Builds the value of bytes that `jsonProblem` has accepted. It allocates, so keep it off the hot path. */
export function parseExact(bytes: Buffer): ExactJson {
  const end = bytes.length;
  let at = 0;

  function hasMember(): boolean {
    at = skipSpace(bytes, at, end);
    const byte = bytes[at];
    const closes = byte === CLOSE_ARRAY || byte === CLOSE_OBJECT;
    if (closes || byte === COMMA) at++;
    return !closes;
  }

  function readValue(): ExactJson {
    const start = skipSpace(bytes, at, end);
    const first = bytes[start]!;
    at = start + 1;
    if (first === OPEN_ARRAY) {
      const elements: ExactJson[] = [];
      while (hasMember()) elements.push(readValue());
      return elements;
    }
    if (first === OPEN_OBJECT) {
      const members: ExactObject = new Map();
      while (hasMember()) {
        const key = readValue() as string;
        at = skipColon(bytes, at, end);
        members.set(key, readValue());
      }
      return members;
    }
    at = skipValue(bytes, start, end);
    const text = bytes.toString('utf8', start, at);
    return first === MINUS || isDigit(first) ? new ExactNumber(text) : (JSON.parse(text) as ExactJson);
  }

  return readValue();
}

export function stringifyExact(value: ExactJson): string {
  if (value instanceof ExactNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(stringifyExact).join(',')}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  return `{${[...value].map(([key, member]) => `${JSON.stringify(key)}:${stringifyExact(member)}`).join(',')}}`;
}
