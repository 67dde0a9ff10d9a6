// Node's module hooks. Node 20 runs them in a thread of their own, which loads this file by its URL. They never look
// at what `next` returns, so they also serve as the synchronous hooks of later versions.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { transform } from 'sucrase';

export const HOOKS_URL = import.meta.url;

const TYPESCRIPT = /\.m?ts$/;
const MODULE_SYNTAX = /^\s*(?:import[\s{*'"]|export[\s{*])/m;

type Next<Context, Result> = (specifier: string, context: Context) => Result;
type Resolved = { url: string; shortCircuit: true };
type Loaded = { format: 'module'; source: string; shortCircuit: true };

/** The URLs that stand in for packages. */
let packages: ReadonlyMap<string, string>;

export function initialize(urls: ReadonlyMap<string, string>): void {
  packages = urls;
}

function isUsersFile(url: string): boolean {
  return url.startsWith('file:') && !url.includes('/node_modules/');
}

/** TypeScript projects name `a.ts` as `./a.js` or `./a`. */
function typeScriptBehind(specifier: string, parentUrl: string): string | undefined {
  const url = new URL(specifier, parentUrl);
  if (statSync(url, { throwIfNoEntry: false })?.isFile()) return undefined;
  const candidates = [specifier.replace(/\.(m?)js$/, '.$1ts'), `${specifier}.ts`, `${specifier}/index.ts`];
  return candidates.find((each) => TYPESCRIPT.test(each) && existsSync(new URL(each, parentUrl)));
}

export function resolve<Context extends { parentURL?: string | undefined }, Result>(
  specifier: string,
  context: Context,
  next: Next<Context, Result>,
): Resolved | Result {
  const url = packages.get(specifier);
  if (url) return { url, shortCircuit: true };
  const { parentURL = '' } = context;
  const mayBeTypeScript = specifier.startsWith('.') && TYPESCRIPT.test(parentURL);
  return next((mayBeTypeScript && typeScriptBehind(specifier, parentURL)) || specifier, context);
}

export function load<Context, Result>(url: string, context: Context, next: Next<Context, Result>): Loaded | Result {
  const isTypeScript = url.startsWith('file:') && TYPESCRIPT.test(url);
  if (!isTypeScript && !(isUsersFile(url) && url.endsWith('.js'))) return next(url, context);
  const filePath = fileURLToPath(url);
  let source = readFileSync(filePath, 'utf8').replace(/^\uFEFF/, '');
  // Sucrase keeps every line where it was, so stack traces need no source map.
  if (isTypeScript)
    source = transform(source, { transforms: ['typescript'], disableESTransforms: true, filePath }).code;
  // A lone .js file has no package.json to say that it is an ES module.
  return isTypeScript || MODULE_SYNTAX.test(source)
    ? { format: 'module', source, shortCircuit: true }
    : next(url, context);
}
