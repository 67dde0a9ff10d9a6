import { JobError } from '@pravega-stream-tools/base';
import { noTable, type StagedCommit, type StoredJob, type TableSink } from '@pravega-stream-tools/core';
import { liveFiles, markStateOf, type Table } from '@pravega-stream-tools/iceberg';
import { type FileInfo, nameOf } from '@pravega-stream-tools/storage';
import { rowLinesReader } from './file-rows.ts';
import { inStorage, type Published } from './published.ts';

const MAX_LOOKS = 100;

/** It changes with every checkpoint that is recorded. */
function versionOf({ job, subtasks }: StoredJob): string {
  return JSON.stringify([job.generation, subtasks.map((state) => [state.checkpointTime, state.pending?.value.staged])]);
}

/** A checkpoint that is in the table counts, though it is not yet confirmed. */
function withCommitted(stored: StoredJob, sink: string, { metadata }: Table): StoredJob {
  const committed = stored.subtasks.flatMap(({ pending }) => {
    const staged = pending?.value.staged.find((each) => each.sink === sink)?.staged as StagedCommit | undefined;
    return staged && markStateOf(metadata, staged.mark) === 'committed' ? [pending!.value.positions] : [];
  });
  return { ...stored, positions: Object.assign({}, stored.positions, ...committed) };
}

/** The table between two looks at the state that agree. */
async function atOneMoment(sink: TableSink, readState: () => Promise<StoredJob>): Promise<[Table, StoredJob]> {
  const { catalog } = sink.options;
  let before = await readState();
  for (let looks = 0; looks < MAX_LOOKS; looks++) {
    const table = await catalog.load();
    if (!table) throw noTable(catalog.tableName);
    const after = await readState();
    if (versionOf(after) === versionOf(before)) return [table, withCommitted(after, sink.name, table)];
    before = after;
  }
  throw new JobError(
    'stopped',
    'The job commits too often for its state and the table to be read together. Stop it for the check.',
  );
}

/** Compaction moves rows to files of any name, so all live files are read. */
export async function publishedTable(sink: TableSink, readState: () => Promise<StoredJob>): Promise<Published> {
  const [table, stored] = await atOneMoment(sink, readState);
  const rows = await sink.options.rowsOf(table.metadata);
  const own: FileInfo[] = [];
  for await (const { content, file } of liveFiles(table)) {
    if (content === 'data') own.push({ path: file.location, size: file.size });
  }
  return {
    location: sink.options.catalog.tableName,
    stored,
    format: rows.format,
    split: (batch, reject) => rows.split(batch, reject),
    reader: rowLinesReader(rows.rowLines),
    files: { own, presumed: 0, gone: [], copies: [], others: 0 },
    async open({ path: location, size }) {
      const { storage, path } = await table.resolve(location);
      return inStorage(storage, { path, size });
    },
    isShared: ({ path }) => !nameOf(path).startsWith(`${stored.job.jobId}-`),
  };
}
