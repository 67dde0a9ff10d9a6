import { readFile, stat } from 'node:fs/promises';
import { decodeTextFile, formatBytes, messageOf, stringifyExact, UsageError } from '@pravega-stream-tools/base';
import { isAlias, isMap, isScalar, parseDocument } from 'yaml';

const MAX_CONFIG_BYTES = 4 * 1024 * 1024;

async function readText(path: string): Promise<string> {
  if ((await stat(path)).size > MAX_CONFIG_BYTES) throw new Error(`it is over ${formatBytes(MAX_CONFIG_BYTES)}`);
  return decodeTextFile(await readFile(path));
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
    return [[String(key), isScalar(node) ? (node.source ?? String(node.value)) : stringifyExact(node.toJS(document))]];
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
