// What a release offered stays. At each release, add the output of tools/surface.ts to the fixtures; never edit one.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { surface } from '../../tools/surface.ts';

const folder = new URL('fixtures/released/', import.meta.url);
const present = new Set(await surface());

test.each(readdirSync(folder))('every export, flag, values key and route of %s is still there', (release) => {
  const released = readFileSync(new URL(release, folder), 'utf8').trimEnd().split('\n');

  expect(released.length).toBeGreaterThan(1000);
  expect(released.filter((line) => !present.has(line))).toEqual([]);
});
