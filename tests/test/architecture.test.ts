import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));
const JOBS = readdirSync(join(root, 'apps')).filter((app) => app !== 'cli');

/** What each package's source may import from the workspace. */
const MAY_IMPORT = {
  'packages/base': [],
  'packages/pravega': ['base'],
  'packages/formats': ['base'],
  'packages/storage': ['base'],
  'packages/standalone': [],
  'packages/core': ['base', 'pravega', 'storage', 'formats'],
  'packages/session': ['base', 'core', 'storage', 'formats'],
  'packages/testkit': ['base', 'core', 'storage', 'formats', 'pravega', 'standalone'],
  ...Object.fromEntries(JOBS.map((job) => [`apps/${job}`, ['base', 'core', 'storage', 'formats']])),
  'apps/cli': [...JOBS, 'base', 'core', 'storage', 'formats', 'pravega', 'session', 'standalone'],
};

function wrongImports(folder, file, source) {
  const specifiers = [...source.matchAll(/(?:\bfrom|\bimport)\s*\(?\s*'([^']+)'/g)].map(([, specifier]) => specifier);
  return specifiers.filter((specifier) => {
    if (specifier.endsWith('.json')) return false;
    if (specifier.startsWith('.')) return relative(folder, join(dirname(file), specifier)).startsWith('..');
    const [, workspacePackage] = specifier.split('@pravega-stream-tools/');
    return workspacePackage !== undefined && !MAY_IMPORT[folder].includes(workspacePackage);
  });
}

test('imports point one way: apps, core, pravega', () => {
  const folders = ['apps', 'packages'].flatMap((group) =>
    readdirSync(join(root, group)).map((name) => `${group}/${name}`),
  );
  expect(folders.sort()).toEqual(Object.keys(MAY_IMPORT).sort());

  for (const folder of folders) {
    for (const name of readdirSync(join(root, folder, 'src'), { recursive: true })) {
      const file = join(folder, 'src', name);
      if (file.endsWith('.ts'))
        expect(wrongImports(folder, file, readFileSync(join(root, file), 'utf8')), file).toEqual([]);
    }
  }
});

test('the check notices an import that points the wrong way', () => {
  const source =
    "import { a } from '@pravega-stream-tools/core'; await import('../../core/src/b.ts'); import './c.ts';";

  expect(wrongImports('packages/pravega', 'packages/pravega/src/x.ts', source)).toEqual([
    '@pravega-stream-tools/core',
    '../../core/src/b.ts',
  ]);
});
