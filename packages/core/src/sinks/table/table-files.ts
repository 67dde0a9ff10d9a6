import { type EventBatch, sliceEvents } from '@pravega-stream-tools/base';
import type { DataFile, PartitionEvents, PartitionValue, Table, TableRows } from '@pravega-stream-tools/iceberg';
import { encodeAddedManifest } from '@pravega-stream-tools/iceberg';
import { joinPath, type StagedFile, type StagedWriter } from '@pravega-stream-tools/storage';
import type { SinkContext } from '../../engine/flow.ts';
import { OpenFiles } from '../files/open-files.ts';
import { olderState, type StagedCommit } from './staged-commit.ts';

export interface TableFilesOptions {
  readonly context: SinkContext;
  readonly maxPartSize: number;
  memoryBytes(): number;
  /** A name that no other file of the table has, or ever will. */
  newName(): string;
}

export type StagedFiles = Pick<StagedCommit, 'files' | 'manifests'>;

/** The files that one checkpoint writes by one schema and partition spec of a table, and their manifest. */
export class TableFiles {
  readonly #table: Table;
  readonly #options: TableFilesOptions;
  readonly #open: OpenFiles;
  readonly #partitions = new Map<string, readonly PartitionValue[]>();
  readonly #described: DataFile[] = [];

  constructor(table: Table, rows: TableRows, options: TableFilesOptions) {
    this.#table = table;
    this.#options = options;
    this.#open = new OpenFiles({
      ...options,
      format: () => rows.format,
      stage: (folder) => this.#stage(joinPath(joinPath('data', folder), `${options.newName()}.parquet`)),
      onFinished: (folder, { path, size }, encoder) => {
        const partition = this.#partitions.get(folder)!;
        this.#described.push({ ...rows.metricsOf(encoder), location: table.locationOf(path), size, partition });
      },
    });
  }

  get count(): number {
    return this.#open.count;
  }

  /** Resolves to the rows written, and with `untilNew` to the events from the first that calls for a new column. */
  async write(
    { folder, partition, events }: PartitionEvents,
    untilNew: boolean,
  ): Promise<{ rows: number; rest: EventBatch }> {
    this.#partitions.set(folder, partition);
    const written = await this.#open.write(folder, events, untilNew);
    return { rows: written.rows, rest: sliceEvents(events, written.events, events.count) };
  }

  async finish(): Promise<StagedFiles> {
    const files = await this.#open.takeAll();
    if (files.length === 0) return { files, manifests: [] };
    const { metadata } = this.#table;
    const { bytes, summary } = await encodeAddedManifest(metadata, metadata['default-spec-id'], this.#described);
    const writer = await this.#stage(`metadata/${this.#options.newName()}-m.avro`);
    await writer.write(bytes);
    return { files, manifests: [{ file: await writer.finish(), summary }] };
  }

  /** Hands over the finished files, to be released. */
  abort(): Promise<StagedFile[]> {
    return this.#open.abort();
  }

  async #stage(path: string): Promise<StagedWriter> {
    const { storage } = this.#table;
    const writer = await storage.stage(path, this.#options.context.owner);
    if (writer) return writer;
    throw olderState(`${storage.location}/${path} is there already`);
  }
}
