import type { EventBatch, Reject } from '@pravega-stream-tools/base';
import { type FileSink, type StoredJob, storedSchemaOf } from '@pravega-stream-tools/core';
import type { FileFormat } from '@pravega-stream-tools/formats';
import type { FileInfo, Storage } from '@pravega-stream-tools/storage';
import { type RowFile, type RowReader, rowLinesReader } from './file-rows.ts';
import { type JobFiles, listOutput, sortFiles } from './job-files.ts';

/** A job's output, and its state at the same moment. */
export interface Published {
  readonly location: string;
  readonly stored: StoredJob;
  /** How the sink writes now, with any columns that the job has added. */
  readonly format: FileFormat;
  split(batch: EventBatch, reject: Reject): readonly { readonly events: EventBatch }[];
  readonly reader: RowReader;
  readonly files: JobFiles;
  open(file: FileInfo): Promise<RowFile>;
  /** Whether a file may also hold rows of other writers. */
  isShared(file: FileInfo): boolean;
}

export function inStorage(storage: Storage, { path, size }: FileInfo): RowFile {
  return { location: `${storage.location}/${path}`, size, read: (start, end) => storage.readRange(path, start, end) };
}

export async function publishedFolder(
  sink: FileSink,
  readState: () => Promise<StoredJob>,
  reader: RowReader,
): Promise<Published> {
  const { name, storage, bucketer, format: given } = sink.options;
  await storage.connect('read');
  const listing = await listOutput(storage);
  const stored = await readState();
  const schema = storedSchemaOf(stored.job, name);
  const format = (schema && given.growth?.resume(schema)) || given;
  return {
    location: storage.location,
    stored,
    format,
    split: (batch, reject) => bucketer.split(batch, reject),
    reader: format.growth ? rowLinesReader(format.rowLines!) : reader,
    files: await sortFiles(storage, listing, stored),
    open: async (file) => inStorage(storage, file),
    isShared: () => false,
  };
}
