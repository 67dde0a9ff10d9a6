// A real Iceberg table in a folder in memory, with real Parquet, and an operator who keeps it up far too eagerly.

import { buffer } from 'node:stream/consumers';
import { batchOf, resolveSettings, silentReporter, systemClock } from '@pravega-stream-tools/base';
import { readParquetLines } from '@pravega-stream-tools/formats';
import { changeTable, folderCatalog, liveFiles, maintainTable } from '@pravega-stream-tools/iceberg';
import { MemoryStorage } from '@pravega-stream-tools/storage';
import { parquetOutputOptions, tableOutputIn } from '../../src/sinks/table/table-output.ts';
import { storageSeenBy } from './outputs.ts';

const fields = ['key', 'counter'].map((name) => ({ name, type: 'int' }));
const settings = resolveSettings(parquetOutputOptions, {
  iceberg: 'true',
  avroSchema: JSON.stringify({ type: 'record', name: 'Event', fields }),
  'iceberg.partitionBy': 'bucket(2,key)',
});
const FORGETFUL = { 'pravega-stream-tools.upkeep.max-snapshots': '1', 'write.metadata.previous-versions-max': '2' };

export class SimulatedTable {
  storage = Object.assign(new MemoryStorage(), { location: '/table' });

  constructor(world) {
    this.world = world;
  }

  sinkFor(process, environment) {
    const folder = storageSeenBy(this.storage, process);
    const { clock } = process;
    const output = tableOutputIn(
      { catalog: folderCatalog(folder, undefined, { clock }), folder, clock },
      settings,
      environment,
    );
    return () => output.createSink();
  }

  async maintain(process) {
    const { clock } = process;
    const catalog = folderCatalog(storageSeenBy(this.storage, process), undefined, { clock });
    const table = await catalog.load();
    if (!table) return;
    const forget = ({ metadata }) =>
      metadata.properties['write.metadata.previous-versions-max'] === '2'
        ? undefined
        : { requirements: [], updates: [{ action: 'set-properties', updates: FORGETFUL }] };
    await changeTable(catalog, table.metadata['table-uuid'], forget, { clock });
    const options = { maxPartSize: 2 ** 20, memoryBytes: 2 ** 24, isThorough: true, log: silentReporter.log, clock };
    const report = await maintainTable(catalog, options);
    if (report.filesCompacted > 0) this.world.note('table compacted');
    if (report.snapshotsExpired > 0) this.world.note('snapshots expired');
  }

  /** Those of an upkeep that was killed are cleared away much later. */
  get hasStagedJobFiles() {
    return [...this.storage.staging.values()].some(({ path, owner }) =>
      path.includes(`/${owner.jobId}-${owner.generation}-`),
    );
  }

  noteLostCommits() {
    const lost = [...this.storage.files].some(([path, bytes]) => path.endsWith('.json') && bytes.includes(' lost"'));
    if (lost) this.world.note('commit marked as lost');
  }

  /** In no order. */
  async events() {
    const table = await folderCatalog(this.storage, undefined, { readOnly: true }).load();
    const events = [];
    for await (const { file } of table ? liveFiles(table) : []) {
      const bytes = this.storage.files.get((await table.resolve(file.location)).path);
      if (!bytes) continue;
      const lines = readParquetLines({
        name: file.location,
        size: bytes.length,
        read: async (a, b) => bytes.subarray(a, b),
      });
      events.push(...`${await buffer(lines)}`.split('\n').slice(0, -1));
    }
    return events;
  }
}

/** Loading code takes real time, for which the world does not wait. So it is all loaded before any schedule. */
async function loadCode() {
  const table = new SimulatedTable({ note: () => {} });
  const process = { clock: systemClock, call: (_, act) => act() };
  const sink = table.sinkFor(process, { ...silentReporter, jobName: 'job', memoryBytes: 2 ** 26 })();
  await sink.open({ ...silentReporter, owner: { jobId: 'job', generation: 1, subtask: 0, fence: 1 } });
  for (let counter = 0; counter < 6; counter++) {
    await sink.write(batchOf([JSON.stringify({ key: 0, counter })]));
    await sink.publish(await sink.prepare(), {});
  }
  await table.maintain(process);
}

await loadCode();
