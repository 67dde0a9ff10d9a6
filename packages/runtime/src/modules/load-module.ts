import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import Module from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { JobError, UsageError } from '@pravega-stream-tools/base';
import { describeError } from './user-code.ts';

const LIBRARIES = 'pravega-stream-tools.libraries';

/** Absent before Node 22.15. Later versions deprecate `register` in its favour. */
const { registerHooks } = Module as { registerHooks?: (hooks: object) => void };

/** A module that hands out a library which this thread has already loaded. */
function standIn(name: string, library: object): string {
  const from = `globalThis[Symbol.for(${JSON.stringify(LIBRARIES)})][${JSON.stringify(name)}]`;
  return `data:text/javascript,${encodeURIComponent(`export const { ${Object.keys(library).join()} } = ${from};`)}`;
}

/**
 * Users' modules always get the running copy of this package. There may be no other, as in an image, and a second
 * one would not recognise the first one's errors, sources and sinks.
 */
async function installHooks(): Promise<void> {
  const libraries = {
    'pravega-stream-tools': await import('../public-api.ts'),
    'pravega-stream-tools/pravega': await import('@pravega-stream-tools/pravega'),
  };
  Reflect.set(globalThis, Symbol.for(LIBRARIES), libraries);
  const urls = new Map(Object.entries(libraries).map(([name, library]) => [name, standIn(name, library)]));
  const { HOOKS_URL, initialize, resolve, load } = await import('./module-hooks.ts');
  if (!registerHooks) return Module.register(HOOKS_URL, { data: urls });
  initialize(urls);
  registerHooks({ resolve, load });
}

let hooksInstalled: Promise<void> | undefined;

function lineIn(url: string, error: unknown): string {
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const line = /^:(\d+)/.exec(stack.split(url)[1] ?? stack.split(fileURLToPath(url))[1] ?? '')?.[1];
  return line ? ` (line ${line})` : '';
}

/** Runs a user's TypeScript or JavaScript module. It writes nothing to disk. */
export async function loadDefaultExport(path: string): Promise<unknown> {
  if (!/\.(m?ts|[mc]?js)$/.test(path)) {
    throw new UsageError(`The name of the module ${path} must end in .ts, .mts, .js, .mjs or .cjs.`);
  }
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new UsageError(`There is no file ${path}.`);
  hooksInstalled ??= installHooks();
  await hooksInstalled;
  const url = pathToFileURL(path).href;
  try {
    return ((await import(url)) as { default?: unknown }).default;
  } catch (error) {
    if (error instanceof JobError) throw error;
    throw new UsageError(`${path} cannot be loaded: ${describeError(error)}${lineIn(url, error)}.`, { cause: error });
  }
}

/** Tells one text of a module from another, wherever the file is. It does not cover what the module imports. */
export function versionOf(path: string): string {
  return `version ${createHash('sha256').update(readFileSync(path)).digest('hex').slice(0, 8)}`;
}
