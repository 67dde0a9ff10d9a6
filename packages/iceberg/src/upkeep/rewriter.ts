import { JobError, silentReporter } from '@pravega-stream-tools/base';
import {
  type CopiedRows,
  describeParquet,
  type FileEncoder,
  loadTableFormats,
  type ParquetFile,
  type RowGroupSummary,
  type TableFormat,
} from '@pravega-stream-tools/formats';
import type { StagedWriter } from '@pravega-stream-tools/storage';
import type { Table } from '../model/catalog.ts';
import type { DataFile, FileMetrics } from '../model/data-file.ts';
import { currentSchemaOf, specOf } from '../model/metadata.ts';
import { EventType } from '../rows/event-type.ts';
import { metricsMaker } from '../rows/metrics.ts';
import { SchemaHistory } from '../rows/schema-history.ts';
import { isMissingFile } from './fresh-table.ts';
import { pathBelow } from './locations.ts';
import { FULL_SHARE, type Group, type SmallFile } from './plan-compaction.ts';
import { DATA_FOLDER, type Replacement } from './replacement.ts';
import { giveWay, type Run } from './run.ts';

/** A file up to this size is fetched with one request. */
const TINY_FILE_BYTES = 1024 * 1024;
/** Pages can only be unpacked whole. Those of one of our row groups never need more than this. */
const MIN_PAGE_MEMORY_BYTES = 256 * 1024 * 1024;
const COMPRESSIONS = { snappy: 'snappy', zstd: 'zstd', gzip: 'gzip', uncompressed: 'none' } as const;
const NO_EVENTS = { ...silentReporter, reject: () => {} };

export type Refuse = (location: string, reason: string) => void;

interface Output {
  readonly writer: StagedWriter;
  readonly encoder: FileEncoder;
  size: number;
}

/** Copies the rows of small files into large ones, by the table's current schema. */
export class Rewriter {
  readonly #run: Run;
  readonly #table: Table;
  readonly #format: TableFormat;
  readonly #history: SchemaHistory;
  readonly #metricsOf: (groups: readonly RowGroupSummary[]) => FileMetrics;
  readonly #refuse: Refuse;
  readonly #totalRows: number;
  #doneRows = 0;

  /** `files` are all that it will be given. A `UsageError` names a column that we cannot write. */
  static async create(run: Run, table: Table, files: readonly SmallFile[], refuse: Refuse): Promise<Rewriter> {
    const history = new SchemaHistory(table.metadata, new Map());
    const schema = new EventType(history, new Map(), false).of(currentSchemaOf(table.metadata).fields, undefined);
    const compression = await compressionOf(table, files.at(-1)!);
    const settings = { flatten: false, logOutputRecords: false, parquetDictionary: true, compression };
    const format = new (await loadTableFormats()).TableFormat(schema, settings);
    return new Rewriter(run, table, format, history, refuse, rowsOf(files));
  }

  private constructor(
    run: Run,
    table: Table,
    format: TableFormat,
    history: SchemaHistory,
    refuse: Refuse,
    rows: number,
  ) {
    this.#run = run;
    this.#table = table;
    this.#format = format;
    this.#history = history;
    this.#metricsOf = metricsMaker(history.columns, table.metadata.properties);
    this.#refuse = refuse;
    this.#totalRows = rows;
  }

  /** Refuses the files whose footers or first rows show that they cannot be copied. */
  async check({ specId, files }: Group): Promise<void> {
    for (const file of files) {
      try {
        for await (const _ of this.#rowsOf(file, specId)) break;
      } catch (error) {
        if (!isAboutInput(error)) throw error;
        this.#refuse(file.location, error.message);
      }
    }
  }

  /** Undefined if it has refused a file, which calls for a new plan. */
  async rewrite(group: Group, replacement: Replacement): Promise<DataFile[] | undefined> {
    const written: DataFile[] = [];
    let output: Output | undefined;
    const close = async ({ writer, encoder }: Output): Promise<void> => {
      await encoder.finish();
      const metrics = this.#metricsOf(this.#format.summaryOf(encoder));
      written.push({ ...metrics, ...(await replacement.publish(writer)), partition: group.partition });
      output = undefined;
    };
    let index = 0;
    try {
      for (; index < group.files.length; index++) {
        for await (const rows of this.#rowsOf(group.files[index]!, group.specId)) {
          output ??= this.#open(await replacement.stageDataFile(folderFor(this.#table, group)));
          await rows.writeTo(output.encoder);
          if (await this.#isFull(output)) await close(output);
          this.#doneRows += rows.count;
          this.#run.onProgress?.({ step: 'compacting', done: this.#doneRows, total: this.#totalRows });
        }
      }
      if (output) await close(output);
      return written;
    } catch (error) {
      output?.encoder.abort();
      await output?.writer.abort();
      if (!isAboutInput(error) || index === group.files.length) throw error;
      this.#refuse(group.files[index]!.location, error.message);
      await replacement.unpublish(written.map(({ location }) => location));
      await this.check({ ...group, files: group.files.slice(index + 1) });
      return undefined;
    }
  }

  async *#rowsOf(file: SmallFile, specId: number): AsyncGenerator<CopiedRows> {
    const { metadata } = this.#table;
    const { memoryBytes } = this.#run;
    const rules = {
      isDropped: (id: number) => id <= metadata['last-column-id'] && !this.#history.columns.has(id),
      // Readers take such a column's value from the partition.
      isNullIfAbsent: (id: number) =>
        !specOf(metadata, specId).fields.some((field) => field.transform === 'identity' && field['source-id'] === id),
    };
    const limits = { readAheadBytes: memoryBytes / 4, pageBytes: Math.max(memoryBytes, MIN_PAGE_MEMORY_BYTES) };
    let count = 0;
    for await (const rows of this.#format.copyRows(await openFile(this.#table, file), rules, limits)) {
      count += rows.count;
      await giveWay(this.#run);
      yield rows;
    }
    if (count !== file.rows) {
      throw new JobError(
        'parquet-unreadable',
        `${file.location} has ${count} rows, but its manifest says ${file.rows}.`,
      );
    }
  }

  #open(writer: StagedWriter): Output {
    const write = async (bytes: Uint8Array): Promise<void> => {
      output.size += bytes.length;
      await writer.write(bytes);
      await giveWay(this.#run);
    };
    const output = { writer, encoder: this.#format.createEncoder(write, NO_EVENTS), size: 0 };
    return output;
  }

  /** The estimate may be far too high, and a file that came out small would be rewritten for ever. */
  async #isFull(output: Output): Promise<boolean> {
    if (output.encoder.estimatedSize < this.#run.maxPartSize) return false;
    await output.encoder.flush();
    return output.size >= this.#run.maxPartSize * FULL_SHARE;
  }
}

function rowsOf(files: readonly SmallFile[]): number {
  return files.reduce((sum, { rows }) => sum + rows, 0);
}

function isAboutInput(error: unknown): error is JobError {
  return isMissingFile(error) || (error instanceof JobError && error.code === 'parquet-unreadable');
}

/** Beside the inputs, whose folder names their partition, unless they are not in the usual place. */
function folderFor({ metadata }: Table, { files }: Group): string {
  const path = pathBelow(metadata.location, files.at(-1)!.location);
  return path?.startsWith(`${DATA_FOLDER}/`) ? path.slice(0, path.lastIndexOf('/')) : DATA_FOLDER;
}

async function openFile(table: Table, { location, size }: SmallFile): Promise<ParquetFile> {
  const { storage, path } = await table.resolve(location);
  const read = async (start: number, end: number): Promise<Buffer> => {
    const pieces: Buffer[] = [];
    for await (const piece of storage.readRange(path, start, end)) pieces.push(piece);
    return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
  };
  const whole = size <= TINY_FILE_BYTES ? await read(0, size) : undefined;
  return { name: location, size, read: whole ? async (start, end) => whole.subarray(start, end) : read };
}

/** As the table asks, or else as its writer does. */
async function compressionOf(
  table: Table,
  sample: SmallFile,
): Promise<(typeof COMPRESSIONS)[keyof typeof COMPRESSIONS]> {
  let codec = table.metadata.properties['write.parquet.compression-codec'];
  try {
    codec ??= (await describeParquet(await openFile(table, sample))).rowGroups[0]?.columns[0]?.compression;
  } catch (error) {
    if (!isAboutInput(error)) throw error;
  }
  return Object.entries(COMPRESSIONS).find(([name]) => name === codec?.toLowerCase())?.[1] ?? 'snappy';
}
