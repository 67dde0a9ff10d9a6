import { buffer } from 'node:stream/consumers';
import { sliceEvents } from '@pravega-stream-tools/base';
import { type FileFormat, type RowLines, TRIAL } from '../../format.ts';
import { NEWLINE } from '../../json/ascii.ts';
import { readParquetLines } from './parquet-reader.ts';

/** Events are written to a file in memory and read back, so that their lines come about as a published file's do. */
export function parquetRowLines(format: Pick<FileFormat, 'createEncoder'>, linesOf = readParquetLines): RowLines {
  return {
    ofFile: ({ location, size, read }) =>
      linesOf({ name: location, size, read: (start, end) => buffer(read(start, end)) }),
    async ofEvents(batch) {
      const pieces: Uint8Array[] = [];
      const encoder = format.createEncoder(async (bytes) => void pieces.push(bytes), TRIAL);
      const rowsUpTo: number[] = [];
      for (let index = 0; index < batch.count; index++) {
        await encoder.write(sliceEvents(batch, index, index + 1));
        rowsUpTo.push(encoder.rows);
      }
      await encoder.finish();
      const bytes = Buffer.concat(pieces);
      const file = {
        name: 'a file in memory',
        size: bytes.length,
        read: async (start: number, end: number) => bytes.subarray(start, end),
      };
      const lines = encoder.rows > 0 ? await buffer(linesOf(file)) : bytes;
      let [row, end] = [0, 0];
      return rowsUpTo.map((upTo) => {
        const start = end;
        for (; row < upTo; row++) end = lines.indexOf(NEWLINE, end) + 1;
        return lines.subarray(start, end);
      });
    },
  };
}
