import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));
const read = (path) => readFileSync(join(root, path), 'utf8');
const SCOPE = '@pravega-stream-tools/';
const JOBS = readdirSync(join(root, 'apps')).filter((app) => app !== 'cli');
const MAX_JOB_LINES = 60;
const BELOW_CORE = ['base', 'pravega', 'storage', 'formats', 'iceberg'];
const LIBRARIES = [...BELOW_CORE, 'core', 'runtime'];

/** What each project's source may import from the workspace. */
const MAY_IMPORT = {
  'packages/base': [],
  'packages/pravega': ['base'],
  'packages/storage': ['base'],
  'packages/formats': ['base'],
  'packages/iceberg': ['base', 'storage', 'formats'],
  'packages/core': BELOW_CORE,
  'packages/runtime': [...BELOW_CORE, 'core'],
  'packages/session': ['base', 'runtime'],
  'packages/standalone': [],
  'packages/testkit': ['base', 'pravega', 'storage', 'standalone'],
  ...Object.fromEntries(JOBS.map((job) => [`apps/${job}`, LIBRARIES])),
  'apps/cli': [...JOBS, ...LIBRARIES, 'session', 'standalone'],
};
const PROJECTS = Object.keys(MAY_IMPORT);

/** Entry points gather all of a package's folders, and belong to none. */
const ENTRY_POINT = /\/src\/(index|public-api)\.ts$/;

function sourcesOf(project) {
  const names = readdirSync(join(root, project, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  return new Map(names.map((name) => [join(project, 'src', name), read(join(project, 'src', name))]));
}

function specifiersIn(source) {
  return [...source.matchAll(/(?:\bfrom|\bimport)\s*\(?\s*'([^']+)'/g)].map(([, specifier]) => specifier);
}

function wrongImports(project, file, source) {
  return specifiersIn(source).filter((specifier) => {
    if (specifier.endsWith('.json')) return false;
    if (specifier.startsWith('.')) return relative(project, join(dirname(file), specifier)).startsWith('..');
    return specifier.startsWith(SCOPE) && !MAY_IMPORT[project].includes(specifier.slice(SCOPE.length));
  });
}

/** The two parts of their common folder that an import runs between. That folder's own files are one part. */
function partsBetween(from, to) {
  const [a, b] = [from, to].map((file) => dirname(file).split('/'));
  let depth = 0;
  while (depth < a.length && a[depth] === b[depth]) depth++;
  return [a, b].map((names) => (depth < names.length ? names.slice(0, depth + 1) : [...names, '*']).join('/'));
}

function foldersInCycles(sources) {
  const imports = new Map();
  for (const [file, source] of sources) {
    for (const specifier of specifiersIn(source).filter((each) => each.startsWith('.'))) {
      const target = join(dirname(file), specifier);
      const [from, to] = partsBetween(file, target);
      if (from === to || ENTRY_POINT.test(file) || target.endsWith('/public-api.ts')) continue;
      imports.set(from, [...(imports.get(from) ?? []), to]);
    }
  }
  return [...imports.keys()].filter((folder) => {
    const reached = new Set(imports.get(folder));
    for (const each of reached) for (const next of imports.get(each) ?? []) reached.add(next);
    return reached.has(folder);
  });
}

test('the table lists every project', () => {
  const folders = ['apps', 'packages'].flatMap((group) =>
    readdirSync(join(root, group)).map((name) => `${group}/${name}`),
  );
  expect(folders.sort()).toEqual(PROJECTS.toSorted());
});

test.each(PROJECTS)('%s imports only the entry points that the table allows', (project) => {
  for (const [file, source] of sourcesOf(project)) expect(wrongImports(project, file, source), file).toEqual([]);
});

test.each(PROJECTS)(
  '%s declares the packages that it imports, from which Nx knows what a change affects',
  (project) => {
    const imported = [...sourcesOf(project).values()].flatMap(specifiersIn);
    const declared = Object.keys(JSON.parse(read(`${project}/package.json`)).dependencies ?? {});
    const ours = (names) => new Set(names.filter((name) => name.startsWith(SCOPE)));
    expect(ours(declared)).toEqual(ours(imported));
  },
);

test.each(PROJECTS)('the folders of %s form no cycle', (project) => {
  expect(foldersInCycles(sourcesOf(project))).toEqual([]);
});

test.each(JOBS)('%s is a page', (job) => {
  expect(read(`apps/${job}/src/job.ts`).split('\n').length).toBeLessThanOrEqual(MAX_JOB_LINES);
});

test('the check notices an import that points the wrong way, or past an entry point', () => {
  const source = `import { a } from '${SCOPE}core'; await import('../../core/src/b.ts'); import './c.ts';
    import { d } from '${SCOPE}base'; import { e } from '${SCOPE}base/src/e.ts';`;

  expect(wrongImports('packages/pravega', 'packages/pravega/src/x.ts', source)).toEqual([
    `${SCOPE}core`,
    '../../core/src/b.ts',
    `${SCOPE}base/src/e.ts`,
  ]);
});

test('the check notices a cycle between folders, and between a folder and its parent', () => {
  const siblings = { 'p/a/deep/x.ts': "import '../../b/y.ts';", 'p/b/y.ts': "import type { Z } from '../a/z.ts';" };
  const parent = { 'p/x.ts': "import './a/y.ts';", 'p/a/y.ts': "import '../z.ts';", 'p/b/y.ts': "import '../z.ts';" };

  expect(foldersInCycles(Object.entries(siblings))).toEqual(['p/a', 'p/b']);
  expect(foldersInCycles(Object.entries(parent))).toEqual(['p/*', 'p/a']);
});
