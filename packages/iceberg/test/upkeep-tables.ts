// Tables with real rows, on a storage whose calls a test can watch, fail or hold up.
import { batchOf, resolveSettings, silentReporter, systemClock } from '@pravega-stream-tools/base';
import { parquetOptions } from '@pravega-stream-tools/formats';
import { MemoryStorage } from '@pravega-stream-tools/storage';
import {
  appendOnce,
  encodeAddedManifest,
  folderCatalog,
  maintainTable,
  partitionOptions,
  readManifest,
  readManifestList,
  tableRows,
} from '../src/index.ts';
import { definitionWith, entriesOf, store } from './tables.ts';

export const HOUR_MS = 3600_000;
export const NO_HISTORY = { 'history.expire.max-snapshot-age-ms': '0' };
const CONTEXT = {
  ...silentReporter,
  reject(_batch, _index, reason) {
    throw new Error(reason);
  },
};

export const numbers = (from, count) => Array.from({ length: count }, (_, index) => ({ n: from + index }));

export async function newTable(properties = {}, definition = {}) {
  const table = new TestTable();
  await table.catalog.create({ ...definitionWith(properties), ...definition });
  return table;
}

class TestTable {
  storage = new MemoryStorage();
  warnings = [];
  time = 1_700_000_000_000;
  clock = { ...systemClock, now: () => ++this.time, sleep: () => systemClock.sleep(0) };
  catalog = this.catalogOn(this.storage);
  appends = 0;

  catalogOn(storage) {
    return folderCatalog(storage, async () => storage, { clock: this.clock });
  }

  /** A catalog that calls `before(method, path)` ahead of each call of its storage that can change something. */
  watched(before) {
    const storage = new Proxy(this.storage, {
      get: (target, name) => {
        if (typeof target[name] !== 'function') return target[name];
        if (['list', 'readRange', 'read', 'stat', 'connect'].includes(name)) return target[name].bind(target);
        return async (...args) => {
          await before(name, args[0]);
          return target[name](...args);
        };
      },
    });
    return this.catalogOn(storage);
  }

  /** One file for each partition. `edit` may change the bytes. */
  async append(events, { flags = {}, edit = (bytes) => bytes } = {}) {
    const table = await this.catalog.load();
    const { metadata } = table;
    const rows = await tableRows(metadata, resolveSettings({ ...parquetOptions, ...partitionOptions }, flags));
    const number = ++this.appends;
    const batch = batchOf(events.map((event) => (typeof event === 'string' ? event : JSON.stringify(event))));
    const files = [];
    for (const { folder, partition, events } of rows.split(batch, CONTEXT.reject)) {
      const pieces = [];
      const encoder = rows.format.createEncoder(async (bytes) => void pieces.push(Buffer.from(bytes)), CONTEXT);
      await encoder.write(events);
      await encoder.finish();
      const [path, bytes] = [`data/${folder && `${folder}/`}part-${number}`, edit(Buffer.concat(pieces))];
      await this.storage.createExclusive(path, bytes);
      files.push({ ...rows.metricsOf(encoder), location: table.locationOf(path), size: bytes.length, partition });
    }
    const manifest = await encodeAddedManifest(metadata, metadata['default-spec-id'], files);
    const append = {
      tableUuid: metadata['table-uuid'],
      mark: { key: `writer-${number}`, sequence: [1] },
      manifests: [await store(table, `added-${number}`, manifest)],
    };
    await appendOnce(this.catalog, append, { clock: this.clock });
    return files;
  }

  async appendNumbers(files, rows = 3) {
    for (let file = 0; file < files; file++) await this.append(numbers(this.appends * rows, rows));
  }

  async change(...updates) {
    await this.catalog.commit(await this.catalog.load(), { requirements: [], updates });
  }

  maintain(options = {}, catalog = this.catalog) {
    const log = { ...silentReporter.log, warn: (message) => this.warnings.push(message) };
    const usual = { maxPartSize: 1 << 27, memoryBytes: 1 << 25, isThorough: true, log, clock: this.clock };
    return maintainTable(catalog, { ...usual, ...options });
  }

  async metadata() {
    return (await this.catalog.load()).metadata;
  }

  async files() {
    return (await entriesOf(await this.catalog.load()))
      .filter(({ content }) => content === 'data')
      .map(({ file }) => file);
  }

  async parquet({ location, size }) {
    const bytes = this.storage.files.get((await (await this.catalog.load()).resolve(location)).path);
    return { name: location, size, bytes, read: async (start, end) => bytes.subarray(start, end) };
  }

  /** Sorted, and spelt by the current schema. */
  async lines() {
    const settings = resolveSettings({ ...parquetOptions, ...partitionOptions }, {});
    const { rowLines } = await tableRows(await this.metadata(), settings);
    const pieces = [];
    for (const file of await this.files()) {
      const { bytes } = await this.parquet(file);
      const read = async function* (start, end) {
        yield bytes.subarray(start, end);
      };
      for await (const piece of rowLines.ofFile({ ...file, read })) pieces.push(Buffer.from(piece));
    }
    return Buffer.concat(pieces).toString().split('\n').slice(0, -1).sort();
  }

  /** The files that are there and that no snapshot needs, and those that are needed and gone. */
  async audit() {
    const table = await this.catalog.load();
    const needed = new Set();
    for (const snapshot of table.metadata.snapshots) {
      needed.add(snapshot['manifest-list']);
      for (const manifest of await readManifestList(table, snapshot)) {
        if (needed.has(manifest.location)) continue;
        needed.add(manifest.location);
        for (const { status, file } of await readManifest(table, manifest)) {
          if (status !== 'deleted') needed.add(file.location);
        }
      }
    }
    const there = [...this.storage.files.keys()].filter(
      (path) => !/\.metadata\.json$|version-hint|kept-from/.test(path),
    );
    const staged = [...this.storage.staging.values()].map(({ path }) => `staged ${path}`);
    const litter = [...there.filter((path) => !needed.delete(table.locationOf(path))), ...staged];
    return { litter: litter.sort(), gone: [...needed] };
  }
}
