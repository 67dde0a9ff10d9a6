import { readParquetLines } from '@pravega-stream-tools/formats';
import { type RowReader, readWhole, splitRows } from './file-rows.ts';

/** A row is its JSON text, which does not depend on compression, dictionaries or row groups. */
export const parquetRows: RowReader = {
  hasHeader: false,
  rowsOf: ({ location, size, read }) =>
    splitRows(readParquetLines({ name: location, size, read: (start, end) => readWhole(read(start, end)) }), false),
};
