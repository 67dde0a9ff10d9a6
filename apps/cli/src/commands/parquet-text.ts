import { formatBytes, printable } from '@pravega-stream-tools/base';
import type { ChunkDescription, ParquetDescription, ParquetFile, ParquetRows } from '@pravega-stream-tools/formats';

/** A longer cell is cut, with a mark. This still holds any number in full. */
const MAX_CELL_LENGTH = 80;
/** Enough of a value's UTF-8 to fill a cell and to tell that it goes on. */
export const MAX_CELL_BYTES = 4 * (MAX_CELL_LENGTH + 1);

function cellOf(text: string): string {
  const characters = [...printable(text.slice(0, 2 * MAX_CELL_LENGTH + 2))];
  return characters.length > MAX_CELL_LENGTH
    ? `${characters.slice(0, MAX_CELL_LENGTH - 1).join('')}…`
    : characters.join('');
}

/** Prints rows as they come. The heading stands again when the fields change or a column has to widen. */
export class RowTable {
  private heading = '';
  private widths: number[] = [];

  format({ names, rows }: ParquetRows): string {
    const titles = names.map(cellOf);
    const cells = rows.map((row) => row.map(cellOf));
    this.widths = titles.map((title, i) =>
      cells.reduce((width, row) => Math.max(width, row[i]!.length), Math.max(title.length, this.widths[i] ?? 0)),
    );
    const line = (row: readonly string[]): string =>
      `${row
        .map((cell, i) => cell.padEnd(this.widths[i]!))
        .join('  ')
        .trimEnd()}\n`;
    const heading = line(titles) + line(this.widths.map((width) => '─'.repeat(width)));
    const lead = heading === this.heading ? '' : `${this.heading === '' ? '' : '\n'}${heading}`;
    this.heading = heading;
    return lead + cells.map(line).join('');
  }
}

export function descriptionText(
  { name, size }: ParquetFile,
  { rows, createdBy, metadata, rowGroups }: ParquetDescription,
): string {
  const facts = Object.entries({ file: name, size: formatBytes(size), rows, 'created by': createdBy, ...metadata });
  const names = ['column', 'type', 'compression', 'encodings', 'size', 'nulls', 'min', 'max'];
  const rowOf = (column: ChunkDescription): string[] => [
    column.path,
    [column.type, column.logicalType ?? ''].join(' ').trim(),
    column.compression,
    column.encodings.join(','),
    formatBytes(column.size),
    String(column.nulls ?? ''),
    column.min ?? '',
    column.max ?? '',
  ];
  const groups = rowGroups.map(
    (group, i) =>
      `\nrow group ${i}, rows: ${group.rows}\n${new RowTable().format({ names, rows: group.columns.map(rowOf) })}`,
  );
  return `${facts.map(([key, value]) => `${printable(`${key}: ${value}`)}\n`).join('')}${groups.join('')}\n`;
}

/** One line. The bounds are JSON already, and go in as they are so that no digit is lost. */
export function descriptionJson({ name, size }: ParquetFile, { rowGroups, ...facts }: ParquetDescription): string {
  const extended = (object: object, members: string): string => `${JSON.stringify(object).slice(0, -1)},${members}}`;
  const columnJson = ({ min, max, ...rest }: ChunkDescription): string =>
    extended(rest, `"min":${min ?? null},"max":${max ?? null}`);
  const groups = rowGroups.map(({ rows, columns }) =>
    extended({ rows }, `"columns":[${columns.map(columnJson).join(',')}]`),
  );
  return `${extended({ file: name, size, ...facts }, `"rowGroups":[${groups.join(',')}]`)}\n`;
}
