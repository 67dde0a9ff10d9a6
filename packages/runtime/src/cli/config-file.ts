import { readFile, stat } from 'node:fs/promises';
import {
  decodeTextFile,
  type FlagTable,
  formatBytes,
  type GivenFlag,
  messageOf,
  strayNoBreakSpace,
  stringifyExact,
  type TextRange,
  UsageError,
  withNewlines,
} from '@pravega-stream-tools/base';
import { isAlias, isMap, isNode, isScalar, isSeq, parseDocument, type Scalar, visit } from 'yaml';

const MAX_CONFIG_BYTES = 4 * 1024 * 1024;

async function readText(path: string): Promise<string> {
  if ((await stat(path)).size > MAX_CONFIG_BYTES) throw new Error(`it is over ${formatBytes(MAX_CONFIG_BYTES)}`);
  return withNewlines(decodeTextFile(await readFile(path)));
}

export interface FileFlag extends GivenFlag {
  /** The file has a list or a map, and the value is its JSON. */
  readonly isJson: boolean;
}

/** A scalar is passed on as it was written, so that 1.0 and 007 stay what they are. */
const asWritten = (node: Scalar): string => node.source ?? String(node.value);

function parseFlags(text: string, path: string, table: FlagTable): FileFlag[] {
  const document = parseDocument(text, { intAsBigInt: true });
  const [problem] = document.errors;
  const plain: TextRange[] = [];
  visit(document, { Scalar: (_, { type, range }) => void (type === 'PLAIN' && range && plain.push(range)) });
  const stray = strayNoBreakSpace(text, plain, problem?.pos);
  if (stray) throw new Error(`it has ${stray}`);
  // The parser's own message quotes the line, which may hold a password.
  if (problem) throw new Error(`it is not valid YAML or JSON at line ${problem.linePos?.[0].line} (${problem.code})`);
  if (document.contents === null) return [];
  if (!isMap(document.contents)) throw new Error('it must be a map from flag names to values');
  const resolved = (node: unknown): unknown => (isAlias(node) ? node.resolve(document) : node);
  return document.contents.items.flatMap(({ key, value }): FileFlag[] => {
    const [name, node] = [String(key), resolved(value)];
    const flag = { name, origin: `${name} in ${path}` };
    if (isScalar(node)) return node.value === null ? [] : [{ ...flag, value: asWritten(node), isJson: false }];
    if (!isNode(node)) return [];
    const items = isSeq(node) && table.get(name)?.takes === 'list' ? node.items.map(resolved) : undefined;
    const isNames = items?.every((item) => isScalar(item) && item.value !== null);
    const json = stringifyExact(isNames ? (items as Scalar[]).map(asWritten) : node.toJS(document));
    return [{ ...flag, value: json, isJson: true }];
  });
}

/** Reads a YAML or JSON map from flag names to values. A value that is a map or a list becomes its JSON. */
export async function readConfigFile(path: string, table: FlagTable): Promise<FileFlag[]> {
  try {
    const flags = parseFlags(await readText(path), path, table);
    if (flags.some(({ name }) => name === 'config')) throw new Error('it may not name another config file');
    return flags;
  } catch (error) {
    throw new UsageError(`The config file ${path} cannot be used: ${messageOf(error)}.`, { cause: error });
  }
}
