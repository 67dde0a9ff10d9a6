import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';

export interface PageFile {
  readonly type: string;
  readonly content: Buffer;
}

const HTML = 'text/html; charset=utf-8';
const CSS = 'text/css; charset=utf-8';
const SCRIPT = 'text/javascript; charset=utf-8';

/** The page's files by URL path. They hold no data, so a browser can load them before it has the token. */
export async function loadPageFiles(): Promise<ReadonlyMap<string, PageFile>> {
  // Each is spelt out in full because the bundler looks for this form.
  const files: readonly (readonly [path: string, type: string, file: string])[] = [
    ['/', HTML, createRequire(import.meta.url).resolve('../../page/session.html')],
    ['/page/icon.svg', 'image/svg+xml', createRequire(import.meta.url).resolve('../../page/icon.svg')],
    ['/page/session.css', CSS, createRequire(import.meta.url).resolve('../../page/session.css')],
    ['/page/session.js', SCRIPT, createRequire(import.meta.url).resolve('../../page/session.js')],
    ['/page/job-view.js', SCRIPT, createRequire(import.meta.url).resolve('../../page/job-view.js')],
    ['/page/plots.js', SCRIPT, createRequire(import.meta.url).resolve('../../page/plots.js')],
    ['/page/display.js', SCRIPT, createRequire(import.meta.url).resolve('../../page/display.js')],
    ['/page/uplot.js', SCRIPT, createRequire(import.meta.url).resolve('uplot/dist/uPlot.iife.min.js')],
    ['/page/uplot.css', CSS, createRequire(import.meta.url).resolve('uplot/dist/uPlot.min.css')],
  ];
  return new Map(
    await Promise.all(
      files.map(async ([path, type, file]) => [path, { type, content: await readFile(file) }] as const),
    ),
  );
}
