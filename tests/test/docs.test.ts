import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { pagesFor } from '../../bench/src/pages.ts';
import { REFERENCE_PATH, referencePage } from '../../tools/reference.ts';
import { declaredExports } from '../../tools/surface.ts';

const root = fileURLToPath(new URL('../..', import.meta.url));
const pages = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
const read = (path) => readFileSync(join(root, path), 'utf8');

test('the reference page matches the declared options; `npm run docs` rewrites it', () => {
  expect(readFileSync(REFERENCE_PATH, 'utf8')).toBe(referencePage());
});

test('the README links to every page', () => {
  expect(pages.filter((page) => !read('README.md').includes(`(docs/${page})`))).toEqual([]);
});

test('every relative link leads to a file', () => {
  const broken = ['README.md', ...pages.map((page) => `docs/${page}`)].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)]
      .filter(([, target]) => !existsSync(join(root, dirname(page), target)))
      .map(([, target]) => `${page}: ${target}`),
  );

  expect(broken).toEqual([]);
});

test('every export is either documented or deprecated', () => {
  const entry = read('packages/runtime/src/public-api.ts');
  const manual = read('docs/extending.md') + read('docs/pipelines.md');
  const isDocumented = (name) => new RegExp(`\\b${name}\\b`).test(manual.match(/```.*?```|`.*?`/gs).join());
  const isDeprecated = (name) => new RegExp(`@deprecated \\*/\\s+(type )?${name},`).test(entry);
  const names = declaredExports(join(root, 'packages/runtime/src/public-api.ts'));

  expect(names).toContain('defineJob');
  expect(names.filter((name) => !isDocumented(name) && !isDeprecated(name))).toEqual([]);
});

test("the figures in the README and the performance page are the benchmark's own", () => {
  for (const [path, text] of pagesFor(JSON.parse(read('bench/results.json')))) expect(read(path), path).toBe(text);
});
