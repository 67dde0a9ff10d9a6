import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { type FeedEvent, feedEvent, type Written } from './feed.ts';

/**
 * Fails unless `runs` hold every event of a feed once and unaltered, with each key's events in order within each run.
 * Give one run where a single order exists, and one for each subtask otherwise.
 */
export function assertOnceInOrder({ keys, eventsPerKey }: Written, ...runs: (readonly FeedEvent[])[]): void {
  assert.ok(eventsPerKey > 0, 'the feed wrote nothing');
  const seen = Array.from({ length: keys }, () => new Uint8Array(eventsPerKey));
  for (const run of runs) {
    const latest = new Map<number, number>();
    for (const { key, sequence, data } of run) {
      const name = `event ${sequence} of key ${key}`;
      assert.ok(seen[key]?.[sequence] !== undefined, `${name} was never written`);
      assert.equal(seen[key][sequence]++, 0, `${name} is repeated`);
      assert.equal(data, feedEvent(key, sequence).data, `${name} is altered`);
      assert.ok(sequence > (latest.get(key) ?? -1), `${name} comes after event ${latest.get(key)}`);
      latest.set(key, sequence);
    }
  }
  for (const [key, marks] of seen.entries()) {
    assert.ok(!marks.includes(0), `event ${marks.indexOf(0)} of key ${key} is missing`);
  }
}

/** The part files below a local folder: for each subtask, its files in order of their numbers. */
export async function partFilesBySubtask(folder: string): Promise<string[][]> {
  const bySubtask = new Map<string, { path: string; number: number }[]>();
  for (const path of await readdir(folder, { recursive: true })) {
    const [, subtask, number] = /^part-(\d+)-(\d+)/.exec(basename(path)) ?? [];
    if (subtask === undefined) continue;
    if (!bySubtask.has(subtask)) bySubtask.set(subtask, []);
    bySubtask.get(subtask)!.push({ path: join(folder, path), number: Number(number) });
  }
  return [...bySubtask.values()].map((files) => files.sort((a, b) => a.number - b.number).map(({ path }) => path));
}

/** The events in text files, in the order given. Each file must hold whole lines, and at least one. */
export async function readTextEvents(files: readonly string[]): Promise<FeedEvent[]> {
  const events: FeedEvent[] = [];
  for (const file of files) {
    const text = await readFile(file, 'utf8');
    assert.ok(text.endsWith('\n'), `${file} is empty or cut short`);
    for (const line of text.slice(0, -1).split('\n')) events.push(JSON.parse(line) as FeedEvent);
  }
  return events;
}

/** The lines of a text output: subtask after subtask, file after file. */
export async function linesIn(folder: string): Promise<string[]> {
  const files = (await partFilesBySubtask(folder)).flat();
  const texts = await Promise.all(files.map((file) => readFile(file, 'utf8')));
  return texts.join('').split('\n').slice(0, -1);
}
