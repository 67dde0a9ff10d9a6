import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { BufferPool, eventAt } from '@pravega-stream-tools/base';
import {
  createDedupStages,
  dedupOptions,
  fileOutputOptions,
  inputOptions,
  openFileOutput,
  openInput,
} from '@pravega-stream-tools/core';
import { parquetTable, queryDuckDb, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { parquetFormat, recordOf, textFormat } from '../../../formats/test/helpers.ts';
import { defineJob } from '../../src/job/job-definition.ts';
import { runJob } from '../../src/job/run-job.ts';

const newFolder = useTemporaryFolders();
const events = Array.from({ length: 40_000 }, (_, i) => `{"k":${i % 7},"c":${i},"s":"${`${i}`.repeat(25)}"}`);
const input = join(newFolder(), 'events');
writeFileSync(input, events.flatMap((event, i) => (i % 999 === 0 ? [event, event, 'broken'] : [event])).join('\n'));

let recycledBytes;
// Whatever still uses memory that was given back now reads nonsense.
beforeEach(() => {
  recycledBytes = 0;
  const { giveBack } = BufferPool.prototype;
  vi.spyOn(BufferPool.prototype, 'giveBack').mockImplementation(function (view) {
    if (this.hasLent(view)) recycledBytes += new Uint8Array(view.buffer).fill(0xee).length;
    giveBack.call(this, view);
  });
});
afterEach(() => vi.restoreAllMocks());

/** Deduplicates the input into files, and returns the published ones. `more` adds to the flow. */
async function copy(format, more = {}) {
  const output = newFolder();
  const job = defineJob({
    name: 'copy',
    summary: '',
    options: { ...inputOptions, ...fileOutputOptions, ...dedupOptions },
    async assemble(settings, environment) {
      const files = await openFileOutput(settings, environment);
      return {
        source: await openInput(settings, environment),
        logStore: files.logStore,
        createFlow: () => ({
          stages: [...createDedupStages(settings), ...(more.stages ?? [])],
          sinks: [files.createSink(format)],
          branches: more.branches,
        }),
      };
    },
  });
  await runJob(job, { 'input-file': input, output, keyFieldNames: 'k', counterFieldName: 'c', bucketFormat: "'all'" });
  return readdirSync(join(output, 'all')).map((name) => join(output, 'all', name));
}

test.each(['none', 'gzip'])('text with compression %s is whole while memory is recycled', async (compression) => {
  const [file] = await copy(await textFormat({ compression }));
  const text = compression === 'gzip' ? gunzipSync(readFileSync(file)) : readFileSync(file);
  expect(text.equals(Buffer.from(`${events.join('\n')}\n`))).toBe(true);
  // What was read, its copy in whole lines, and what was written.
  expect(recycledBytes).toBeGreaterThan(2.5 * text.length);
});

test('Parquet is whole while memory is recycled', async () => {
  const [file] = await copy(await parquetFormat(recordOf({ k: 'int', c: 'long', s: 'string' })));
  const whole = `SELECT count(DISTINCT c) AS n FROM ${parquetTable(file)} WHERE k = c % 7 AND s = repeat(c::TEXT, 25)`;
  expect(await queryDuckDb(whole)).toEqual([{ n: BigInt(events.length) }]);
});

const keepers = {
  stage: async (keep) => [await textFormat(), { stages: [{ name: 'keeper', process: (batch) => keep(batch) }] }],
  async sink(keep) {
    const nothing = async () => {};
    const sink = { name: 'keeper', open: nothing, write: keep, prepare: nothing, close: nothing };
    return [await textFormat(), { branches: [{ sinks: [sink] }] }];
  },
  async format(keep) {
    const text = await textFormat();
    const createEncoder = (output, context) => {
      const encoder = text.createEncoder(output, context);
      const write = encoder.write.bind(encoder);
      return Object.assign(encoder, { write: (batch) => write(keep(batch)) });
    };
    return [{ defaultSuffix: '', createEncoder }];
  },
};

test.each(Object.keys(keepers))('a %s that does not say that it borrows may keep its batches', async (kind) => {
  const kept = [];
  await copy(...(await keepers[kind]((batch) => kept[kept.push(batch) - 1])));
  const seen = kept.flatMap((batch) => Array.from({ length: batch.count }, (_, i) => eventAt(batch, i).toString()));
  expect(seen.join() === events.join()).toBe(true);
});
