import { type ExactJson, ExactNumber, type ExactObject } from '@pravega-stream-tools/base';
import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT } from './ascii.ts';
import { skipColon, skipSpace, skipValue, startsNumber } from './scanner.ts';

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
    return startsNumber(first) ? new ExactNumber(text) : (JSON.parse(text) as ExactJson);
  }

  return readValue();
}
