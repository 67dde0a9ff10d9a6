// Whether a table stays quick and small as commits add up, and how fast its files are compacted.
import { mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { parseArgs } from 'node:util';
import {
  batchOf,
  type Clock,
  formatBytes,
  resolveSettings,
  silentReporter,
  systemClock,
} from '@pravega-stream-tools/base';
import { parquetOptions } from '@pravega-stream-tools/formats';
import {
  appendOnce,
  type Catalog,
  currentSnapshotOf,
  defineTable,
  encodeAddedManifest,
  folderCatalog,
  isUpkeepDue,
  maintainTable,
  OWN_TABLE_PROPERTIES,
  partitionOptions,
  readManifestList,
  type Table,
  type TableRows,
  tableRows,
  type UpkeepReport,
} from '@pravega-stream-tools/iceberg';
import { openStorage, storageOptions } from '@pravega-stream-tools/storage';

const { values: flags } = parseArgs({
  options: {
    commits: { type: 'string', default: '10000' },
    // Real milliseconds between commits, with upkeep beside them. Without it each wait is skipped.
    pause: { type: 'string' },
    'no-upkeep': { type: 'boolean' },
  },
});

const CHECKPOINT_INTERVAL_MS = 10_000;
const ROWS_PER_COMMIT = 100;
/** A figure is the median of this many commits up to the one named, which are one round of upkeep. */
const WINDOW = 20;
const COMPACTION = { files: 200, rows: 20_000 };
const FIELDS = { sensorId: 'int', site: 'string', at: 'long', value: 'double' };

const settings = resolveSettings(
  { ...parquetOptions, ...partitionOptions, ...storageOptions },
  {
    avroSchema: JSON.stringify({
      type: 'record',
      name: 'Reading',
      fields: Object.entries(FIELDS).map(([name, type]) => ({ name, type })),
    }),
  },
);

interface Cost {
  readonly ms: number;
  readonly cpuMs: number;
}

/** Writes to a new table in a temporary folder, as a job's sink does. */
class Writer {
  skippedMs = 0;
  folder!: string;
  table!: Table;
  #catalog!: Catalog;
  #rows!: TableRows;
  #commits = 0;
  readonly #clock: Clock = { ...systemClock, now: () => Date.now() + this.skippedMs };

  static async use(work: (writer: Writer) => Promise<void>): Promise<void> {
    const writer = new Writer();
    writer.folder = await mkdtemp(join(tmpdir(), 'table-upkeep-'));
    const environment = { ...silentReporter, signal: new AbortController().signal, onClose: () => {} };
    const storage = await openStorage(writer.folder, settings, environment);
    try {
      const definition = await defineTable(settings);
      const properties = { ...definition.properties, ...OWN_TABLE_PROPERTIES };
      writer.#catalog = folderCatalog(storage, async () => storage, { clock: writer.#clock });
      writer.table = await writer.#catalog.create({ ...definition, properties });
      writer.#rows = await tableRows(writer.table.metadata, settings);
      await work(writer);
    } finally {
      await storage.close();
      await rm(writer.folder, { recursive: true });
    }
  }

  /** Returns the cost from the data file's being in place to the end of its commit. */
  async append(count: number): Promise<Cost> {
    const { table } = this;
    const number = ++this.#commits;
    const events = Array.from({ length: count }, (_, row) =>
      JSON.stringify({ sensorId: row % 500, site: `site-${row % 20}`, at: number * count + row, value: Math.random() }),
    );
    const pieces: Buffer[] = [];
    const context = { ...silentReporter, reject: () => {} };
    const encoder = this.#rows.format.createEncoder(async (piece) => void pieces.push(Buffer.from(piece)), context);
    await encoder.write(batchOf(events));
    await encoder.finish();
    const [dataPath, manifestPath, data] = [`data/${number}.parquet`, `metadata/${number}.avro`, Buffer.concat(pieces)];
    await table.storage.createExclusive(dataPath, data);

    const [start, used] = [performance.now(), process.cpuUsage()];
    const file = {
      ...this.#rows.metricsOf(encoder),
      location: table.locationOf(dataPath),
      size: data.length,
      partition: [],
    };
    const { bytes, summary } = await encodeAddedManifest(table.metadata, 0, [file]);
    await table.storage.createExclusive(manifestPath, bytes);
    const append = {
      tableUuid: table.metadata['table-uuid'],
      mark: { key: 'bench', sequence: [number] },
      manifests: [{ location: table.locationOf(manifestPath), size: bytes.length, summary }],
      base: table,
    };
    this.table = (await appendOnce(this.#catalog, append, { clock: this.#clock })).table;
    const { user, system } = process.cpuUsage(used);
    return { ms: performance.now() - start, cpuMs: (user + system) / 1000 };
  }

  maintain(): Promise<UpkeepReport> {
    const limits = { maxPartSize: 128 * 1024 * 1024, memoryBytes: 32 * 1024 * 1024 };
    return maintainTable(this.#catalog, { ...limits, log: silentReporter.log, clock: this.#clock });
  }
}

async function sizesOf({ table, folder }: Writer): Promise<(string | number)[]> {
  const snapshot = currentSnapshotOf(table.metadata)!;
  return [
    formatBytes((await stat(join(folder, `metadata/v${table.version}.metadata.json`))).size),
    table.metadata.snapshots.length,
    (await readManifestList(table, snapshot)).length,
    snapshot.summary['total-data-files']!,
    (await readdir(folder, { recursive: true })).length,
  ];
}

async function commitMany(writer: Writer, commits: number, print: (line: string) => void): Promise<void> {
  const marks = new Set([100, 200, 1000, 2000, 5000, commits]);
  const times: Cost[] = [];
  const rounds: number[] = [];
  let upkeep: Promise<void> | undefined;
  print(
    '| Commit | Takes | CPU | Metadata file | Snapshots | Manifests | Live files | Files on disk |\n|---|---|---|---|---|---|---|---|',
  );
  while (times.length < commits) {
    times.push(await writer.append(ROWS_PER_COMMIT));
    if (marks.has(times.length)) {
      const median = (key: keyof Cost): string =>
        `${times
          .slice(-WINDOW)
          .sort((a, b) => a[key] - b[key])
          [WINDOW / 2]![key].toFixed(1)} ms`;
      print(`| ${[times.length, median('ms'), median('cpuMs'), ...(await sizesOf(writer))].join(' | ')} |`);
    }
    if (!upkeep && !flags['no-upkeep'] && isUpkeepDue(writer.table.metadata)) {
      const start = performance.now();
      upkeep = writer.maintain().then(() => {
        rounds.push(performance.now() - start);
        upkeep = undefined;
      });
    }
    if (flags.pause === undefined) writer.skippedMs += CHECKPOINT_INTERVAL_MS;
    await (flags.pause === undefined ? upkeep : systemClock.sleep(Number(flags.pause)));
  }
  await upkeep;
  const all = times.map(({ ms }) => ms);
  const mean = (some: number[]): string => (some.reduce((sum, each) => sum + each, 0) / some.length).toFixed(1);
  print(
    `\nThe mean commit took ${mean(all.slice(50, 150))} ms around the 100th, and ${mean(all.slice(-100))} ms in the last 100.`,
  );
  if (rounds.length > 0) print(`Upkeep made ${rounds.length} rounds of ${mean(rounds)} ms on average.`);
}

async function compactMany(writer: Writer): Promise<void> {
  for (let file = 0; file < COMPACTION.files; file++) await writer.append(COMPACTION.rows);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  const start = performance.now();
  delay.enable();
  const { filesCompacted, bytesCompacted } = await writer.maintain();
  delay.disable();
  const rate = Math.round((filesCompacted * COMPACTION.rows) / (performance.now() - start)) * 1000;
  console.log(`It compacted ${formatBytes(bytesCompacted)} in ${filesCompacted} files at ${rate} rows a second,`);
  console.log(`and held the event loop for at most ${Math.round(delay.max / 1e6)} ms.`);
}

// Cold code would flatter the comparison with the 100th commit.
await Writer.use((writer) => commitMany(writer, 300, () => {}));
await Writer.use((writer) => commitMany(writer, Number(flags.commits), console.log));
await Writer.use(compactMany);
