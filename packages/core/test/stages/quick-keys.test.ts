import { batchOf, silentReporter } from '@pravega-stream-tools/base';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { mutatedJson } from '../../../formats/test/json/mutations.ts';
import { runsOf, sampled, shapes, takenByKernel } from '../../../formats/test/kernel/differential.ts';
import { createDedupStages } from '../../src/stages/dedup.ts';

afterEach(() => vi.restoreAllMocks());

function deduplicated(batch, keyFieldNames, counterFieldName) {
  const [stage] = createDedupStages({ keyFieldNames, counterFieldName, maxDedupMemory: 2 ** 30 });
  const rejected = [];
  const kept = stage.process(batch, {
    ...silentReporter,
    reject: (_, index, reason) => rejected.push([index, reason]),
  });
  return { kept: [...kept.starts], rejected, state: Buffer.from(stage.state.snapshot()).toString('hex') };
}

test('among events that are alike, an odd one changes nothing for the others', async () => {
  const batch = batchOf(runsOf([...shapes, (i) => `{"l":${(i % 9) * 10 ** (i % 17)},"i":${i}}`], 400));
  expect(await takenByKernel(() => deduplicated(batch, ['l'], 'i'))).toBeGreaterThan(batch.count * 0.6);
});

test('deduplication of many keys agrees with the general path, across checkpoints', async () => {
  const pairs = sampled(fc.tuple(fc.noBias(fc.nat(30_000)), fc.integer({ min: -2, max: 2 })), 45_000);
  const events = pairs.map(([key, counter]) => `{"k":${key % 2 ? key : `"sensor ${key}"`},"c":${counter}}`);
  const taken = await takenByKernel(() => {
    const [stage] = createDedupStages({ keyFieldNames: ['k'], counterFieldName: 'c', maxDedupMemory: 2 ** 30 });
    return [0, 15_000, 30_000].map((from) => {
      const kept = stage.process(batchOf(events.slice(from, from + 15_000)), silentReporter);
      return [kept.starts.join(), Buffer.from(stage.state.takeChanges()).toString('hex')];
    });
  });
  expect(taken).toBe(events.length);
});

test('deduplication keeps, rejects and stores the same with the kernel as without', async () => {
  const originals = fc
    .tuple(
      fc.constantFrom(
        '1',
        '1.0',
        '-20',
        '"a"',
        '"\\u0061"',
        'null',
        '{"b":[1,true],"a":2}',
        '1e9999999999',
        '0',
        '-0',
        '1200',
        '12e2',
        '""',
        '"ž\\n"',
        '"\\ud800"',
        `1${'0'.repeat(63)}`,
        `-7${'0'.repeat(130)}`,
      ),
      fc.bigInt(-(2n ** 63n), 2n ** 63n),
    )
    .map(([key, counter]) => `{"k":${key},"o":["ž",{"c":0.5}],"c":${counter}, "j":"x"}`);
  const batch = batchOf(sampled(mutatedJson(originals), 20_000));
  expect(await takenByKernel(() => deduplicated(batch, ['k', 'j'], 'c'))).toBeGreaterThan(3000);
});

test.each([
  [['m.k', 'm.j'], 'c'],
  [['m.k'], 'm.d.c'],
  [['m.d.c'], 'm.k'],
])('the nested key %j with the counter %s is the same with the kernel as without', async (keys, counter) => {
  const dotted = ['"m.k":7,', '"m.k":null,', '"m.d":{"c":1},', '"m.d.c":2,', '"m":1,'];
  const eventAt = (i) => {
    const [outer, inner] = [dotted[i % 97] ?? '', i % 89 ? '' : '"d.c":3,'];
    return `{${outer}"m":{${inner}"j":"s${i % 3}","k":${i % 11},"d":{"c":${i % 50}}},"c":${i}}`;
  };
  const batch = batchOf(runsOf([eventAt], 300));
  expect(await takenByKernel(() => deduplicated(batch, keys, counter))).toBeGreaterThan(batch.count * 0.6);
});

test('top-level keys that are spelt with a dot take the kernel too', async () => {
  const batch = batchOf(Array.from({ length: 100 }, (_, i) => `{"id.host":"h${i % 3}","id":{"host":1},"id.n":${i}}`));
  expect(await takenByKernel(() => deduplicated(batch, ['id.host'], 'id.n'))).toBe(100);
});
