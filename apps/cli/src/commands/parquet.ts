import { once } from 'node:events';
import { isatty } from 'node:tty';
import { JobError, option, type Settings, UsageError } from '@pravega-stream-tools/base';
import type { JobEnvironment } from '@pravega-stream-tools/core';
import { describeParquet, jsonLinesOf, type ParquetFile, readParquetRows } from '@pravega-stream-tools/formats';
import { type CommandGroup, defineCommand, type Invocation } from '@pravega-stream-tools/runtime';
import { openStorageFile, storageOptions } from '@pravega-stream-tools/storage';
import { descriptionJson, descriptionText, RowTable } from './parquet-text.ts';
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

async function openFile(
  address: string,
  settings: Settings<typeof options>,
  environment: JobEnvironment,
): Promise<ParquetFile> {
  const { storage, name } = await openStorageFile(address, settings, environment);
  await storage.connect('read');
  const location = `${storage.location.replace(/\/$/, '')}/${name}`;
  const info = await storage.stat(name);
  if (!info) throw new JobError('input-missing', `There is no file at ${location}. Name files, as in FOLDER/*/part-*.`);
  return {
    name: location,
    size: info.size,
    async read(start, end) {
      const pieces: Buffer[] = [];
      for await (const piece of storage.readRange(name, start, end)) pieces.push(piece);
      return Buffer.concat(pieces);
    },
  };
}

/** Visits the files in turn, until `visit` returns false. */
async function forEachFile(
  invocation: ParquetInvocation,
  visit: (file: ParquetFile) => Promise<boolean>,
): Promise<undefined> {
  if (invocation.operands.length === 0) throw new UsageError('Name one or more Parquet files, by path or URL.');
  for (const address of invocation.operands) {
    const goesOn = await withToolEnvironment(invocation, async (environment) =>
      visit(await openFile(address, invocation.settings, environment)),
    );
    if (!goesOn) break;
  }
}

function printRows(invocation: ParquetInvocation, limit: number): Promise<undefined> {
  const table = wantsTable(invocation.settings) ? new RowTable() : undefined;
  let left = limit;
  return forEachFile(invocation, async (file) => {
    for await (const rows of readParquetRows(file, left)) {
      await print(table ? table.format(rows) : jsonLinesOf(rows));
      left -= rows.rows.length;
      if (invocation.signal.aborted) return false;
    }
    return left > 0 && !invocation.signal.aborted;
  });
}

const cat = defineCommand({
  name: 'cat',
  summary: 'Prints every row, with exact numbers.',
  operands: 'FILE...',
  examples: ['out/*/part-*', 's3://bucket/sensors/2020-05-10--18/part-0-59'],
  options,
  run: (invocation) => printRows(invocation, Number.POSITIVE_INFINITY),
});

const head = defineCommand({
  name: 'head',
  summary: 'Prints the first rows.',
  operands: 'FILE...',
  examples: ['out/*/part-* --rows 3'],
  options: {
    rows: option.integer({ help: 'How many rows to print in all.', default: '10', example: '3' }),
    ...options,
  },
  run: (invocation) => printRows(invocation, invocation.settings.rows),
});

const meta = defineCommand({
  name: 'meta',
  summary: "Prints each file's row groups, columns, statistics and Avro schema.",
  operands: 'FILE...',
  examples: ['out/2020-05-10--18/part-0-59'],
  options,
  run: (invocation) =>
    forEachFile(invocation, async (file) => {
      const format = wantsTable(invocation.settings) ? descriptionText : descriptionJson;
      await print(format(file, await describeParquet(file)));
      return !invocation.signal.aborted;
    }),
});

export const parquetCommands: CommandGroup = {
  name: 'parquet',
  summary: 'Prints Parquet files from a disk, S3 or HDFS.',
  commands: [cat, head, meta],
};
