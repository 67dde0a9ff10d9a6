import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { REFERENCE_PATH, referencePage } from '../../tools/reference.ts';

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
