import { counted, formatBytes, printable } from '@pravega-stream-tools/base';
import type { TableDescription } from '@pravega-stream-tools/iceberg';

type Row = readonly (string | number)[];

function aligned(rows: readonly Row[]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const widths = cells[0]!.map((_, column) => cells.reduce((width, row) => Math.max(width, row[column]!.length), 0));
  const line = (row: readonly string[]): string => row.map((cell, column) => cell.padEnd(widths[column]!)).join('  ');
  return cells.map((row) => `${line(row).trimEnd()}\n`).join('');
}

/** A section with no rows is left out. */
const section = (heading: Row, rows: readonly Row[]): string[] =>
  rows.length > 0 ? [aligned([heading, ...rows])] : [];

export function infoText(table: TableDescription): string {
  const { dataFiles: data, deleteFiles: deletes } = table;
  const facts = aligned([
    ['Table:', table.table],
    ['Location:', table.location],
    ['UUID:', table.uuid],
    ['Partitions:', table.partitionBy.join(', ') || 'none'],
    ['Data:', `${counted(data.rows, 'row')} in ${counted(data.files, 'file')}, ${formatBytes(data.bytes)}`],
    ...(deletes.files > 0 ? [['Deletes:', `${counted(deletes.files, 'file')}, not taken off the rows above`]] : []),
    ['Metadata:', `${counted(table.snapshotCount, 'snapshot')}, ${counted(table.manifests, 'manifest')}`],
  ]);
  const change = (added: number, removed: number): string => `+${added}${removed > 0 ? ` -${removed}` : ''}`;
  return [
    facts,
    ...section(
      ['ID', 'COLUMN', 'TYPE', 'REQUIRED'],
      table.columns.map(({ id, name, type, required }) => [id, name, type, required ? 'yes' : 'no']),
    ),
    ...section(
      ['FILE SIZE', 'FILES', 'TOTAL'],
      table.fileSizes
        .filter(({ files }) => files > 0)
        .map(({ fromBytes, belowBytes, files, bytes }) => [
          belowBytes ? `${formatBytes(fromBytes)} to ${formatBytes(belowBytes)}` : `${formatBytes(fromBytes)} or more`,
          files,
          formatBytes(bytes),
        ]),
    ),
    ...section(
      ['SNAPSHOT', 'TIME', 'OPERATION', 'FILES', 'ROWS', 'REFS'],
      table.snapshots.map((each) => [
        each.id,
        each.time,
        each.operation,
        change(each.addedFiles, each.removedFiles),
        change(each.addedRows, each.removedRows),
        each.refs.join(', '),
      ]),
    ),
    ...section(
      ['WRITER', 'COMMIT MARK'],
      table.marks.map(({ key, sequence, isLost }) => [key, sequence.join('.') + (isLost ? ' (files lost)' : '')]),
    ),
    ...section(['PROPERTY', 'VALUE'], Object.entries(table.properties)),
  ].join('\n');
}
