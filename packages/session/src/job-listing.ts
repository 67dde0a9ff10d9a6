import { formatBytes, printable } from '@pravega-stream-tools/base';
import { stringify } from 'yaml';
import type { JobDetail, JobSummary, LogLine } from './model.ts';

/** An event or an error can hold escape sequences, which a terminal would obey. */
const printableLines = (text: string): string => text.split('\n').map(printable).join('\n');

export function formatJobs(jobs: readonly JobSummary[]): string {
  const whole = (count: number | undefined): string => (count === undefined ? '-' : String(Math.round(count)));
  const rows = [
    ['NAME', 'JOB', 'STATE', 'EVENTS', 'EVENTS/S', 'LAG', 'DEAD LETTERS', 'RESTARTS'],
    ...jobs.map((job) => [
      ...[job.name, job.job, job.state, whole(job.totals.eventsIn ?? 0), whole(job.eventsPerSec)],
      job.lagBytes === undefined ? '-' : formatBytes(job.lagBytes),
      ...[whole(job.totals.deadLetters ?? 0), whole(job.restarts)],
    ]),
  ];
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]!.length));
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widthOf(column))).join('  '));
  const notes = jobs.flatMap(({ name, state, warning, lastExit }) => {
    const note = ['restarting', 'failed', 'superseded'].includes(state) ? lastExit?.message : warning;
    return note ? [`${name}: ${note}`] : [];
  });
  return printableLines(
    [...lines.map((line) => line.trimEnd()), ...(notes.length > 0 ? ['', ...notes] : [])].join('\n'),
  );
}

export function formatJob({ samples: _samples, ...job }: JobDetail): string {
  const readable = (key: string, value: unknown): unknown =>
    /^at$|At$/.test(key) && typeof value === 'number' ? new Date(value).toISOString() : value;
  return printableLines(
    stringify({ ...job, checkpoints: job.checkpoints.slice(0, 3) }, readable, { lineWidth: 0 }),
  ).trim();
}

export function formatLogLine({ at, level, text }: LogLine): string {
  return printable(`${new Date(at).toISOString()} ${level.padEnd(6)} ${text}`);
}
