import fc from 'fast-check';
import { expect, vi } from 'vitest';
import { QuickReader } from '../../src/kernel/quick-reader.ts';
import { mutatedJson } from '../json/mutations.ts';

export const sampled = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 20200604, numRuns });

/** Does some work with and without the kernel, expects one result, and counts the events that the kernel took. */
export async function takenByKernel(work, { rests = false } = {}) {
  vi.spyOn(QuickReader.prototype, 'read').mockReturnValue(0);
  const general = await work();
  vi.restoreAllMocks();
  const { read } = QuickReader.prototype;
  let taken = 0;
  vi.spyOn(QuickReader.prototype, 'read').mockImplementation(function (batch, from) {
    if (!rests) this.rest = 0;
    const count = read.call(this, batch, from);
    taken += count;
    return count;
  });
  expect(await work()).toEqual(general);
  return taken;
}

/** Runs long enough to be read a key at a time, with a mutated event between them. */
export function runsOf(shapes, numRuns) {
  return shapes.flatMap((eventAt) => {
    const odd = mutatedJson(fc.nat(999).map(eventAt));
    const runs = sampled(fc.tuple(fc.integer({ min: 20, max: 40 }), odd), numRuns);
    return runs.flatMap(([length, event], run) => [...Array.from({ length }, (_, i) => eventAt(run + i)), event]);
  });
}
const digits = (i) => `${i % 5 ? '' : '-'}${'9007199254740990001'.slice(0, 1 + (i % 19))}`;
const text = (i) => `${'x'.repeat(i % 70)}${['', '', '', '', '\\"', 'ž', '\\u0041'][i % 7]}`;
export const shapes = [
  (i) => `{"i":${i % 3 ? i : 2 ** 31 - 1},"l":${digits(i)},"s":"${text(i)}","other":${digits(i)}}`,
  (i) => `{ "a key of more than sixteen bytes": "${text(i)}", "l": ${i % 4 ? i : null}, "i": ${-i} }\r`,
  (i) => `{"l":{"long":${i}},"r":${i % 3 ? `{"a":[${Array(i % 4).fill('"t"')}]}` : null},"i":0,"e":"A"}`,
];
