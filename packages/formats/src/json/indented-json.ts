import { type ExactJson, stringifyExact } from '@pravega-stream-tools/base';
import { parseExact } from './parse-exact.ts';

/** A value that takes no more than this stays on one line. */
const MAX_LINE_LENGTH = 120;

function indented(value: ExactJson, margin: string): string {
  const line = stringifyExact(value);
  if (margin.length + line.length <= MAX_LINE_LENGTH) return line;
  const inner = `${margin}  `;
  const lines = (all: string[]): string => `\n${inner}${all.join(`,\n${inner}`)}\n${margin}`;
  if (Array.isArray(value)) return `[${lines(value.map((each) => indented(each, inner)))}]`;
  if (!(value instanceof Map)) return line;
  return `{${lines([...value].map(([key, each]) => `${JSON.stringify(key)}: ${indented(each, inner)}`))}}`;
}

/** Valid JSON laid out for people, with its numbers as they are spelt. */
export function indentedJson(json: Buffer): string {
  return indented(parseExact(json), '');
}
