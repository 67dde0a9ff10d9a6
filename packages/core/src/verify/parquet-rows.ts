import type { RowReader } from './file-rows.ts';
export const parquetRows = {} as RowReader;
