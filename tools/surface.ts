// Prints every name that users' programs and values files may rely on, one a line. It needs `npm run build` first.

import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { ERROR_CODES } from '@pravega-stream-tools/base';
import { type Command, type CommandGroup, commandOptions } from '@pravega-stream-tools/runtime';
import { streamTools } from '../apps/cli/src/commands.ts';
import chartSchema from '../helm/stream-tools/values.schema.json' with { type: 'json' };
import manifest from '../package.json' with { type: 'json' };
import { loadPageFiles } from '../packages/session/src/api/page-files.ts';
import { ROUTES } from '../packages/session/src/api/routes.ts';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

export const ENTRIES = {
  [manifest.name]: manifest.exports['.'],
  [`${manifest.name}/pravega`]: manifest.exports['./pravega'],
};

/** The values and types that a declaration file exports. */
export function declaredExports(path: string): string[] {
  const text = readFileSync(path, 'utf8').replace(/\/\*\*.*?\*\//gs, '');
  const lists = [...text.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, list]) => list!.split(','));
  const singles = text.matchAll(/^export (?:\* as|(?:declare )?(?:const|class|function|interface|type)) (\w+)/gm);
  const starred = [...text.matchAll(/^export \* from '(.*)\.js'/gm)];
  return [
    ...lists.flatMap((item) => /\w+$/.exec(item.trim()) ?? []),
    ...[...singles].map(([, name]) => name!),
    ...starred.flatMap(([, module]) => declaredExports(join(dirname(path), `${module}.d.ts`))),
  ];
}

/** A class's methods, or the members of a namespace or a set of options. */
function membersOf(value: unknown): string[] {
  if (typeof value === 'object') return Object.keys(value ?? {});
  if (typeof value !== 'function') return [];
  return Object.getOwnPropertyNames(value.prototype ?? {}).filter((name) => name !== 'constructor');
}

async function exportLines(): Promise<string[]> {
  const lines: string[] = [];
  for (const [entry, { types, default: code }] of Object.entries(ENTRIES)) {
    lines.push(...declaredExports(join(ROOT, types)).map((name) => `declaration ${entry} ${name}`));
    for (const [name, value] of Object.entries(await import(pathToFileURL(join(ROOT, code)).href))) {
      lines.push(
        ...[name, ...membersOf(value).map((member) => `${name}.${member}`)].map((each) => `export ${entry} ${each}`),
      );
    }
  }
  return lines;
}

function commandLines(path: string, node: Command | CommandGroup): string[] {
  if ('commands' in node) return node.commands.flatMap((each) => commandLines(`${path} ${each.name}`, each));
  const flags = Object.entries({ ...node.options, ...commandOptions }).flatMap(([name, option]) => [
    ...[name, ...('fallbacks' in option ? (option.fallbacks as string[]) : [])].map((each) => `--${each}`),
    ...('env' in option ? [`$${option.env}`] : []),
  ]);
  const ignored = (node.ignoredFlags ?? []).map((name) => `--${name}`);
  return [`command${path}`, ...[...flags, ...ignored].map((flag) => `flag${path} ${flag}`)];
}

interface JsonSchema {
  readonly $ref?: string;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly patternProperties?: Readonly<Record<string, JsonSchema>>;
  readonly definitions?: Readonly<Record<string, JsonSchema>>;
}

function valuesKeys(given: JsonSchema): string[] {
  const schema = given.$ref ? (chartSchema as JsonSchema).definitions![given.$ref.split('/').at(-1)!]! : given;
  return Object.entries({ ...schema.properties, ...schema.patternProperties }).flatMap(([key, member]) => [
    key,
    ...valuesKeys(member).map((inner) => `${key}.${inner}`),
  ]);
}

export async function surface(): Promise<string[]> {
  const lines = [
    ...Object.keys(manifest.bin).map((name) => `program ${name}`),
    ...(await exportLines()),
    ...commandLines('', streamTools),
    ...ERROR_CODES.map((code) => `error ${code}`),
    ...valuesKeys(chartSchema as JsonSchema).map((key) => `values ${key}`),
    ...ROUTES.map(({ method, path }) => `route ${method} ${path}`),
    ...[...(await loadPageFiles()).keys()].map((path) => `route GET ${path}`),
  ];
  return [...new Set(lines)].sort();
}

if (process.argv[1] === fileURLToPath(import.meta.url)) console.log((await surface()).join('\n'));
