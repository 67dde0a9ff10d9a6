import { once } from 'node:events';
import { isatty } from 'node:tty';
import { JobError, option, type Settings, UsageError } from '@pravega-stream-tools/base';
import { cellsOf, describeParquet, type ParquetFile, printParquetRows } from '@pravega-stream-tools/formats';
import { type CommandGroup, defineCommand, type Invocation } from '@pravega-stream-tools/runtime';
import { storageOptions } from '@pravega-stream-tools/storage';
import { parquetFilesAt } from './parquet-files.ts';
import { descriptionJson, descriptionText, MAX_CELL_BYTES, RowTable } from './parquet-text.ts';
import { withToolEnvironment } from './tool-environment.ts';

const options = {
  format: option.choice(['json', 'table'], {
    help: 'How to print.',
    defaultHelp: 'table on a terminal, else json',
    example: 'json',
  }),
  ...storageOptions,
};

type ParquetInvocation = Invocation<typeof options>;

async function print(text: string | Buffer): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

function wantsTable({ format }: Settings<typeof options>): boolean {
  return format === undefined ? isatty(1) : format === 'table';
}

/** Visits the files in turn, until `visit` returns false. */
async function forEachFile(
  invocation: ParquetInvocation,
  visit: (file: ParquetFile) => Promise<boolean>,
): Promise<undefined> {
  if (invocation.operands.length === 0)
    throw new UsageError('Name one or more Parquet files or folders, by path or URL.');
  for (const address of invocation.operands) {
    const goesOn = await withToolEnvironment(invocation, async (environment) => {
      for (const file of await parquetFilesAt(address, invocation.settings, environment)) {
        invocation.signal.throwIfAborted();
        if (!(await visit(file))) return false;
      }
      return true;
    }).catch((error: unknown) => {
      throw invocation.signal.aborted ? new JobError('stopped', 'Stopped before everything was printed.') : error;
    });
    if (!goesOn) break;
  }
}

function printRows(invocation: ParquetInvocation, limit: number): Promise<undefined> {
  const table = wantsTable(invocation.settings) ? new RowTable() : undefined;
  let left = limit;
  return forEachFile(invocation, async (file) => {
    for await (const rows of printParquetRows(file, left)) {
      await print(table ? table.format(cellsOf(rows, MAX_CELL_BYTES)) : rows.lines);
      left -= rows.count;
      invocation.signal.throwIfAborted();
    }
    return left > 0;
  });
}

const cat = defineCommand({
  name: 'cat',
  summary: 'Prints every row, with exact numbers.',
  operands: 'PATH...',
  examples: ['out', 's3://bucket/sensors/2020-05-10--18/part-0-59'],
  options,
  run: (invocation) => printRows(invocation, Number.POSITIVE_INFINITY),
});

const head = defineCommand({
  name: 'head',
  summary: 'Prints the first rows.',
  operands: 'PATH...',
  examples: ['out --rows 3'],
  options: {
    rows: option.integer({ help: 'How many rows to print in all.', default: '10', example: '3' }),
    ...options,
  },
  run: (invocation) => printRows(invocation, invocation.settings.rows),
});

const meta = defineCommand({
  name: 'meta',
  summary: "Prints each file's row groups, columns, statistics and Avro schema.",
  operands: 'PATH...',
  examples: ['out/2020-05-10--18/part-0-59'],
  options,
  run: (invocation) =>
    forEachFile(invocation, async (file) => {
      const format = wantsTable(invocation.settings) ? descriptionText : descriptionJson;
      await print(format(file, await describeParquet(file)));
      return true;
    }),
});

export const parquetCommands: CommandGroup = {
  name: 'parquet',
  summary: 'Prints Parquet files, or folders of them, from a disk, S3 or HDFS.',
  commands: [cat, head, meta],
};
