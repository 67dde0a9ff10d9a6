import { type EventBatch, eventAt, JobError, type Logger, messageOf, sliceEvents } from '@pravega-stream-tools/base';
import { type Engine, type FileSink, readStoredJob, type StoredJob, TableSink } from '@pravega-stream-tools/core';
import { type RereadResult, rereadInput } from './expected-rows.ts';
import type { RowFile, RowReader } from './file-rows.ts';
import type { JobFiles } from './job-files.ts';
import { publishedFolder } from './published.ts';
import { publishedTable } from './published-table.ts';
import { type Difference, RowTally } from './row-tally.ts';

export interface Verification {
  readonly engine: Engine;
  readonly jobName: string;
  readonly reader: RowReader;
  readonly memoryBytes: number;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

export interface Findings extends Difference, RereadResult {
  readonly files: JobFiles;
  readonly expectedRows: number;
  /** The rows of `files.copies`, which are not in `surplus`. */
  readonly copiedRows: number;
  /** What is wrong with files that cannot be read to their end or have the wrong header, a sentence each. */
  readonly damage: readonly string[];
  readonly hasStageState: boolean;
}

interface FileRows {
  readonly count: number;
  readonly header: Buffer | undefined;
}

async function readRows(reader: RowReader, file: RowFile, take: (rows: EventBatch) => void): Promise<FileRows> {
  let count = 0;
  let header: Buffer | undefined;
  for await (let rows of reader.rowsOf(file)) {
    if (reader.hasHeader && !header) {
      header = Buffer.from(eventAt(rows, 0));
      rows = sliceEvents(rows, 1, rows.count);
    }
    count += rows.count;
    take(rows);
  }
  return { count, header };
}

function inMemory(bytes: Buffer): RowFile {
  return {
    location: 'a scratch file',
    size: bytes.length,
    async *read(start, end) {
      yield bytes.subarray(start, end);
    },
  };
}

/** A failure of the storage or of this process says nothing about the file. */
function isFaultOfFile(error: unknown): boolean {
  return !(error instanceof JobError) || /damaged|parquet/.test(error.code);
}

async function requireState({ engine, jobName }: Verification): Promise<StoredJob> {
  const { logStore, source } = engine;
  const stored = await readStoredJob(logStore);
  if (!stored) {
    throw new JobError(
      'state-missing',
      `There is no state of ${jobName} in ${logStore.location}. Give the --output, --jobName and --stateDir that the job ran with.`,
    );
  }
  if (stored.job.input === source.identity) return stored;
  throw new JobError(
    'other-input',
    `${jobName} has read ${stored.job.input}, not ${source.identity}. Give the input that the job ran with.`,
  );
}

/** Compares what a file job has published with what its input gives now. It changes nothing, so the job may run. */
export async function verifyJob(verification: Verification): Promise<Findings> {
  const { engine, log, signal } = verification;
  const { stages = [], sinks = [] } = engine.createFlow();
  const readState = (): Promise<StoredJob> => requireState(verification);
  const published =
    sinks[0] instanceof TableSink
      ? await publishedTable(sinks[0], readState)
      : await publishedFolder(sinks[0] as FileSink, readState, verification.reader);
  const { reader, files } = published;
  await engine.source.connect?.(false);

  const tally = new RowTally(verification.memoryBytes);
  try {
    log.info(`Reading ${engine.source.identity} again, up to the published position.`);
    let expectedRows = 0;
    let expectedHeader: Buffer | undefined;
    const onFile = async (bytes: Buffer): Promise<void> => {
      const { count, header } = await readRows(reader, inMemory(bytes), (rows) => tally.expect(rows));
      expectedRows += count;
      expectedHeader = header;
    };
    const reread = await rereadInput({ engine, published, log, signal, onFile });

    log.info(`Reading the job's files in ${published.location}.`);
    const damage: string[] = [];
    let copiedRows = 0;
    for (const info of files.own) {
      const file = await published.open(info);
      try {
        const { count, header } = await readRows(reader, file, (rows) => {
          signal.throwIfAborted();
          tally.find(rows, !published.isShared(info));
        });
        if (expectedHeader && !header?.equals(expectedHeader)) damage.push(`${info.path} does not have the header.`);
        copiedRows += count * files.copies.filter(({ original }) => original === info).length;
      } catch (error) {
        if (signal.aborted || !isFaultOfFile(error)) throw error;
        damage.push(error instanceof JobError ? error.message : `${file.location} is damaged: ${messageOf(error)}`);
      }
    }
    const hasStageState = stages.some(({ state }) => state !== undefined);
    return { ...reread, ...(await tally.difference(signal)), files, expectedRows, copiedRows, damage, hasStageState };
  } finally {
    tally.dispose();
  }
}
