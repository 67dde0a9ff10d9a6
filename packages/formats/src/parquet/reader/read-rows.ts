/**
 * Rows, a page of each column at a time. hyparquet's own row reader is not used: it holds whole row groups as objects,
 * rounds decimals, reorders keys that look like integers and checks no checksum.
 */
import { ByteBuffer, formatBytes, mapConcurrently } from '@pravega-stream-tools/base';
import { AVRO_SCHEMA_KEY, FILE, KEY_VALUE } from '../shared/footer.ts';
import { bytesOf, type Struct, structsOf } from '../shared/thrift.ts';
import { ChunkPages, UNCOUNTED_BYTES } from './chunk-pages.ts';
import { ColumnCursor } from './column-cursor.ts';
import { fileLayoutOf, type RowGroup } from './file-layout.ts';
import type { Field } from './file-schema.ts';
import { PageDecoder, PageMemory } from './page-decoder.ts';
import {
  type ParquetFile,
  type PrintedRows,
  type ReadLimits,
  readFooter,
  Unsupported,
  unreadable,
} from './parquet-file.ts';
import { rowPrinter } from './row-printer.ts';

const USUAL_LIMITS: ReadLimits = { readAheadBytes: 32 * 1024 * 1024, pageBytes: 2.5 * 1024 ** 3 };
const MAX_COLUMN_READ_AHEAD_BYTES = 4 * 1024 * 1024;
/** A batch ends with the row that reaches either. */
const BATCH_ROWS = 1024;
const BATCH_BYTES = 1024 * 1024;
const MAX_ROW_BYTES = 1.5 * 1024 ** 3;

/** `keyOf` gives the keys of records, in place of their fields' names. */
export async function* readRows(
  file: ParquetFile,
  limit: number,
  keyOf?: (field: Field) => string,
): AsyncGenerator<PrintedRows> {
  const { footer, bytes } = await readFooter(file);
  try {
    const { schema, rowGroups } = fileLayoutOf(footer, file.size - bytes.length);
    const names = schema.children.map(({ name }) => name);
    const hasUnions = !keyOf && membersAreUnions(footer);
    const out: ByteBuffer = new ByteBuffer((more) => checkRowSize(out.length + more));
    let left = limit;
    for (const [index, group] of rowGroups.entries()) {
      if (left <= 0) return;
      if (group.rows === 0) continue;
      const cursors = await openCursors(file, group, index);
      const printRow = rowPrinter(schema.children, cursors, hasUnions, out, keyOf);
      const wanted = Math.min(left, group.rows);
      for (let row = 0, loaded = 0; row < wanted; ) {
        const bounds: number[] = [];
        let count = 0;
        for (; row < wanted && count < BATCH_ROWS && out.length < BATCH_BYTES; row++, count++) {
          if (row >= loaded) loaded = await loadRow(cursors, row);
          printRow(bounds);
        }
        checkRowSize(out.length);
        if (row === group.rows) for (const cursor of cursors) cursor.expectEnd();
        yield { names, count, lines: takeLines(out), bounds };
      }
      left -= wanted;
    }
  } catch (error) {
    throw unreadable(file, error);
  }
}

function checkRowSize(bytes: number): void {
  if (bytes > MAX_ROW_BYTES + BATCH_BYTES) throw new Unsupported(`a row is over ${formatBytes(MAX_ROW_BYTES)} as JSON`);
}

/** A buffer of the usual size is used again, and one that a huge row has grown is handed over. */
function takeLines(out: ByteBuffer): Buffer {
  const lines = out.length > 2 * BATCH_BYTES ? out.take() : Buffer.from(out.contents());
  out.length = 0;
  return lines;
}

/** Returns how many rows all columns have loaded then. */
export async function loadRow(cursors: readonly ColumnCursor[], row: number): Promise<number> {
  const behind = cursors.filter(({ loadedRows }) => loadedRows <= row);
  await mapConcurrently(behind, (cursor) => cursor.load(row + 1));
  return cursors.reduce((least, { loadedRows }) => Math.min(least, loadedRows), Infinity);
}

export async function openCursors(
  file: ParquetFile,
  group: RowGroup,
  index: number,
  limits = USUAL_LIMITS,
): Promise<ColumnCursor[]> {
  const source = await fetchedIfSmall(file, group, limits.readAheadBytes);
  const readAheadBytes = Math.min(MAX_COLUMN_READ_AHEAD_BYTES, Math.ceil(limits.readAheadBytes / group.chunks.length));
  const memory = new PageMemory(limits.pageBytes);
  return group.chunks.map((chunk) => {
    const pages = new ChunkPages(source, chunk, source === file ? readAheadBytes : Infinity);
    return new ColumnCursor(chunk.column, new PageDecoder(chunk, pages, memory), (cause) =>
      unreadable(file, cause, `the column ${chunk.column.path.join('.')} of row group ${index}`),
    );
  });
}

async function fetchedIfSmall(file: ParquetFile, { chunks }: RowGroup, maxBytes: number): Promise<ParquetFile> {
  const start = chunks.reduce((least, chunk) => Math.min(least, chunk.start), file.size);
  const end = Math.min(
    file.size,
    chunks.reduce((most, chunk) => Math.max(most, chunk.end + UNCOUNTED_BYTES), 0),
  );
  if (end <= start || end - start > maxBytes) return file;
  const bytes = await file.read(start, end);
  return { name: file.name, size: file.size, read: async (from, to) => bytes.subarray(from - start, to - start) };
}

/** Whether groups of `member0`, `member1`… can only be what Avro's unions became. */
function membersAreUnions(footer: Struct): boolean {
  const entry = structsOf(footer[FILE.keyValues]).find(
    (each) => bytesOf(each[KEY_VALUE.key])?.toString() === AVRO_SCHEMA_KEY,
  );
  return bytesOf(entry?.[KEY_VALUE.value])?.includes('"member0"') === false;
}
