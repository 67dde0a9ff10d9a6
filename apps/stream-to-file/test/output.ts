import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

function pathsIn(output: string, pattern: RegExp) {
  return readdirSync(output, { recursive: true, encoding: 'utf8' })
    .filter((path) => pattern.test(path))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
}

const linesOf = (output: string, paths: string[]) =>
  paths.flatMap((path) => readFileSync(join(output, path), 'utf8').split('\n').slice(0, -1));

export const partFiles = (output: string) => pathsIn(output, /(^|\/)part-[^/]*$/);
export const partLines = (output: string) => linesOf(output, partFiles(output));
export const deadLetters = (output: string) =>
  linesOf(output, pathsIn(output, /^_dead-letters\//)).map((line) => JSON.parse(line));
