import { lazily } from '@pravega-stream-tools/base';

const loadParts = lazily(() => import('./parts.ts'));

export type TableFormats = typeof import('./parts.ts');

/** What a table needs of schemas and Parquet. The libraries behind it load at the first call. */
export function loadTableFormats(): Promise<TableFormats> {
  return loadParts();
}
