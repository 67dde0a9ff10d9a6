import { type ExactJson, toUtf8, UsageError } from '@pravega-stream-tools/base';
import { parseExact } from '../json/parse-exact.ts';
import { jsonProblem } from '../json/scanner.ts';

/** One that is not closed runs to the end, so no match is ever tried twice. */
const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"?/;
const STRING_OR_COMMENT = new RegExp(`${STRING.source}|//[^\\r\\n]*|/\\*[^]*?(?:\\*/|$)`, 'g');
const STRING_OR_NON_FINITE = new RegExp(`${STRING.source}|NaN|-?Infinity`, 'g');

/** The JSON with a character for each byte, and blanks for its comments, so that all else keeps its place. */
function withoutComments(bytes: Buffer): string {
  return toUtf8(bytes)
    .toString('latin1')
    .replace(STRING_OR_COMMENT, (token) =>
      token.startsWith('//') || /^\/\*.*\*\/$/s.test(token) ? token.replace(/[^\r\n]/g, ' ') : token,
    );
}

export function startsAsJson(bytes: Buffer): boolean {
  return /^\s*[{["]/.test(withoutComments(bytes));
}

/** Reads strict JSON, but for the comments that Java's Avro allows. `origin` starts a sentence. */
export function parseSchemaText(bytes: Buffer, origin: string): ExactJson {
  const text = withoutComments(bytes);
  const json = Buffer.from(text, 'latin1');
  const problem = jsonProblem(json, 0, json.length) ?? nonFiniteProblem(text);
  if (problem === undefined) return parseExact(json);
  const located = problem.replace(/unexpected (.+) at offset (\d+)$/, (_, found: string, offset: string) => {
    const [before, after] = [text.slice(0, Number(offset)), text.slice(Number(offset))];
    return `unexpected ${causeOf(before, after) ?? found} on line ${before.split(/\r\n?|\n/).length}`;
  });
  throw new UsageError(
    `${located.replace(/^the event/, () => origin)}. An Avro schema is JSON in UTF-8 or UTF-16, and may have // and /* */ comments.`,
  );
}

/** The scanner takes these words, since events may hold them. */
function nonFiniteProblem(text: string): string | undefined {
  for (const { 0: token, index } of text.matchAll(STRING_OR_NON_FINITE)) {
    if (!token.startsWith('"'))
      return `the event is not valid JSON: unexpected ${token} with no quotes at offset ${index}`;
  }
  return undefined;
}

/** Names the slips that are hard to see. */
function causeOf(before: string, after: string): string | undefined {
  const next = Buffer.from(after.slice(0, 3), 'latin1').toString();
  if (/^[\u00a0\u2007\u202f]/.test(next)) return 'no-break space';
  if (/^[\u2018-\u201e]/.test(next)) return 'curly quote';
  if (next.startsWith('/*')) return 'comment with no end';
  return /^[\]}]/.test(next) && before.trimEnd().endsWith(',') ? `'${next[0]}' after a comma` : undefined;
}
