import { readFile, stat } from 'node:fs/promises';
import { formatBytes, messageOf, UsageError } from '@pravega-stream-tools/base';
import { isAlias, isMap, isScalar, parseDocument } from 'yaml';

const MAX_CONFIG_BYTES = 4 * 1024 * 1024;

/** `JSON.stringify`, with every digit of a 64-bit integer. */
function toJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return `[${value.map(toJson).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const members = Object.entries(value).map(([name, member]) => `${JSON.stringify(name)}:${toJson(member)}`);
  return `{${members.join(',')}}`;
}

async function readText(path: string): Promise<string> {
  if ((await stat(path)).size > MAX_CONFIG_BYTES) throw new Error(`it is over ${formatBytes(MAX_CONFIG_BYTES)}`);
  const bytes = await readFile(path);
  const mark = bytes.toString('hex', 0, 2);
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  return new TextDecoder(encoding, { fatal: true }).decode(bytes);
}

function parseFlags(text: string): [string, string][] {
  const document = parseDocument(text, { intAsBigInt: true });
  const [problem] = document.errors;
  // The parser's own message quotes the line, which may hold a password.
  if (problem) throw new Error(`it is not valid YAML or JSON at line ${problem.linePos?.[0].line} (${problem.code})`);
  if (document.contents === null) return [];
  if (!isMap(document.contents)) throw new Error('it must be a map from flag names to values');
  return document.contents.items.flatMap(({ key, value }): [string, string][] => {
    const node = isAlias(value) ? value.resolve(document) : value;
    if (!node || (isScalar(node) && node.value === null)) return [];
    // A scalar is passed on as it was written, so that 1.0 and 007 stay what they are.
    return [[String(key), isScalar(node) ? (node.source ?? String(node.value)) : toJson(node.toJS(document))]];
  });
}

/** Reads a YAML or JSON map from flag names to values. A value that is a map or a list becomes its JSON. */
export async function readConfigFile(path: string): Promise<[name: string, value: string][]> {
  try {
    const flags = parseFlags(await readText(path));
    if (flags.some(([name]) => name === 'config')) throw new Error('it may not name another config file');
    return flags;
  } catch (error) {
    throw new UsageError(`The config file ${path} cannot be used: ${messageOf(error)}.`, { cause: error });
  }
}
