import { open } from 'node:fs/promises';
import {
  decodeTextFile,
  formatBytes,
  messageOf,
  strayNoBreakSpace,
  stringifyExact,
  type TextRange,
  UsageError,
  withNewlines,
} from '@pravega-stream-tools/base';
import {
  type Document,
  isMap as isMapNode,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  type ScalarTag,
  type Tags,
  visit,
} from 'yaml';

/** What a Kubernetes ConfigMap holds, and a session accepts. */
const MAX_FILE_BYTES = 1024 * 1024;

export type Values = Record<string, unknown>;

export const isMap = (value: unknown): value is Values =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Reads a pipe as well as a file, and the encodings that Windows editors write. */
export async function readSmallFile(path: string): Promise<string> {
  const chunks: Buffer[] = [];
  try {
    const file = await open(path);
    for await (const chunk of file.createReadStream({ end: MAX_FILE_BYTES })) chunks.push(chunk);
  } catch (cause) {
    throw new UsageError(`Cannot read ${path}: ${messageOf(cause)}.`, { cause });
  }
  const bytes = Buffer.concat(chunks);
  if (bytes.length > MAX_FILE_BYTES) throw new UsageError(`${path} is larger than ${formatBytes(MAX_FILE_BYTES)}.`);
  try {
    return decodeTextFile(bytes);
  } catch (cause) {
    throw new UsageError(`${path} is not UTF-8 text. Save it as UTF-8.`, { cause });
  }
}

/** Go's spellings of whole numbers, where YAML 1.1 has no such. */
const GO_INTEGER: ScalarTag = {
  tag: 'tag:yaml.org,2002:int',
  default: true,
  test: /^[-+]?0([oO]_*[0-7][0-7_]*|X_*[\da-fA-F][\da-fA-F_]*|B_*[01][01_]*)$/,
  resolve: (text) => BigInt(text.replace(/[-+_]/g, '')) * (text.startsWith('-') ? -1n : 1n),
};

/** Helm reads YAML 1.1, where `yes` is true, but leaves dates and times such as `12:30` as text. */
function tagsOfHelm(tags: Tags): Tags {
  return [...tags, GO_INTEGER].flatMap((tag): Tags => {
    if (typeof tag === 'string') return [tag];
    if (tag.format === 'TIME' || tag.tag.endsWith(':timestamp')) return [];
    if (!tag.tag.endsWith(':float') || !('test' in tag) || !tag.test?.source.includes('[0-9]')) return [tag];
    // The library's patterns also take `.` and `e5` for numbers.
    return [{ ...tag, test: new RegExp(`^(?=[-+]?\\.?\\d)${tag.test.source}`) }];
  });
}

/** A key that a map has again further down, with another value. */
export interface RepeatedKey {
  readonly path: readonly string[];
  readonly lostText: string;
}

function repeatedKeys(node: unknown, document: Document, path: readonly string[] = []): RepeatedKey[] {
  if (isSeq(node)) return node.items.flatMap((item, index) => repeatedKeys(item, document, [...path, String(index)]));
  if (!isMapNode(node)) return [];
  // A merge key may be repeated.
  const pairs = node.items.filter(({ key }) => isScalar(key) && key.source !== '<<');
  const last = new Map(pairs.map(({ key, value }) => [String(key), value]));
  const textOf = (value: unknown): string => flagText(isNode(value) ? value.toJS(document) : null);
  return pairs.flatMap(({ key, value }) => {
    const [here, winner] = [[...path, String(key)], last.get(String(key))];
    if (value === winner) return repeatedKeys(value, document, here);
    return textOf(value) === textOf(winner) ? [] : [{ path: here, lostText: textOf(value) }];
  });
}

/** Parses as Helm does, except that whole numbers become bigints and so stay exact. */
export function parseValues(given: string, path: string): { values: Values; repeated: RepeatedKey[] } {
  const text = withNewlines(given);
  const lineCounter = new LineCounter();
  const document = parseDocument(text, {
    version: '1.1',
    customTags: tagsOfHelm,
    intAsBigInt: true,
    uniqueKeys: false,
    logLevel: 'error',
    lineCounter,
  });
  const [error] = document.errors;
  const plain: TextRange[] = [];
  visit(document, { Scalar: (_, { type, range }) => void (type === 'PLAIN' && range && plain.push(range)) });
  const stray = strayNoBreakSpace(text, plain, error?.pos);
  if (stray) throw new UsageError(`${path} has ${stray}.`);
  if (error) {
    // The library's message quotes the line, which may hold a password.
    const { line, col } = lineCounter.linePos(error.pos[0]);
    const problem = error.code.toLowerCase().replaceAll('_', ' ');
    throw new UsageError(`${path} is not valid YAML at line ${line}, column ${col} (${problem}).`);
  }
  let values: unknown;
  let repeated: RepeatedKey[];
  try {
    values = document.toJS() ?? {};
    exactJson(values);
    repeated = repeatedKeys(document.contents, document);
  } catch {
    throw new UsageError(
      `${path} has an alias that is unknown, circular or too large. Quote a value that starts with *.`,
    );
  }
  if (!isMap(values)) throw new UsageError(`${path} must be a map with keys such as job and appParameters.`);
  return { values, repeated };
}

/** JSON that keeps bigints exact, and that reads the same as YAML. */
export function exactJson(value: unknown): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return stringifyExact(value).replace(/[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g, escaped);
}

/** A value as a job's flag gets it. */
export const flagText = (value: unknown): string => (typeof value === 'string' ? value : exactJson(value));
