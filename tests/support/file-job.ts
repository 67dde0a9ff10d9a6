import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { linesIn, runToEnd, startJob } from '@pravega-stream-tools/testkit';
import { expect } from 'vitest';

const CRASHING_JOB = fileURLToPath(new URL('crashing-job.mjs', import.meta.url));

export const warningsOf = ({ logs }) => logs.filter(({ level }) => level === 'warn').map(({ msg }) => msg);
export const errorOf = ({ logs }) => logs.find(({ level }) => level === 'error');

/** A job from a file that grows, in a folder of its own. */
export function fileJob(folder, flags = {}, kind = 'stream-to-file') {
  const events = [];
  const own = { 'input-file': 'in/events.jsonl', output: 'out', jobName: 'job', bucketFormat: "'b'", ...flags };
  const options = { cwd: folder };
  mkdirSync(join(folder, 'in'));
  writeFileSync(join(folder, 'in/events.jsonl'), '');
  return {
    folder,
    events,
    append(count, eventAt = (n) => JSON.stringify({ site: `s${n % 3}`, n })) {
      const added = Array.from({ length: count }, (_, i) => eventAt(events.length + i));
      events.push(...added);
      appendFileSync(join(folder, 'in/events.jsonl'), `${added.join('\n')}\n`);
    },
    run: (more = {}, command = kind) => runToEnd(command, { ...own, ...more }, options),
    start: (more = {}) => startJob(kind, { ...own, ...more }, options),
    attempt: (more = {}, command = kind) => startJob(command, { ...own, ...more }, options).exited,
    tool: (command, more = {}) => startJob(command, { output: own.output, jobName: 'job', ...more }, options).exited,
    async crash(point, more = {}, time = 1) {
      const env = { CRASH_AT: point, CRASH_TIME: `${time}` };
      const { signal, stderr } = await startJob([], { ...own, ...more }, { ...options, program: CRASHING_JOB, env })
        .exited;
      expect(signal, stderr).toBe('SIGKILL');
    },
    lines: (output = 'out') => linesIn(join(folder, output)),
  };
}
