import type { Readable } from 'node:stream';
import { type LogLine, logLine } from '../model.ts';
import { parseJson } from '../private-files.ts';

/** A console job can print a million lines a second, and the server has other jobs to look after. */
export const MAX_LINES_PER_SECOND = 500;
/** Far more than the log keeps of a line, so that a secret is hidden before the line is cut. */
const MAX_RAW_LINE_LENGTH = 256 * 1024;

export type OutputLine = Pick<LogLine, 'level' | 'text'>;

/** Reads as fast as the job writes, so that it never blocks, and says how many lines it passed over. */
export function readLines(stream: Readable, onLine: (line: string) => void, onSkipped: (count: number) => void): void {
  let partial = '';
  let allowance = MAX_LINES_PER_SECOND;
  let skipped = 0;
  const renew = (): void => {
    if (skipped > 0) onSkipped(skipped);
    skipped = 0;
    allowance = MAX_LINES_PER_SECOND;
  };
  const timer = setInterval(renew, 1000);
  stream.setEncoding('utf8').on('data', (chunk: string) => {
    const lines = (partial + chunk).split('\n');
    partial = lines.pop()!.slice(0, MAX_RAW_LINE_LENGTH);
    for (const line of lines) {
      if (allowance-- > 0) onLine(line);
      else skipped++;
    }
  });
  stream.once('close', () => {
    clearInterval(timer);
    renew();
    if (partial) onLine(partial);
  });
}

/** Turns a pino record into a sentence. Anything else on standard error is a crash or a refusal. */
export function parseLogLine(line: string): OutputLine {
  const record = parseJson(line);
  if (typeof record !== 'object' || record === null || !('msg' in record)) return { level: 'error', text: line };
  // The message says in words what `totals` and `code` hold.
  const { level, msg, time: _time, totals: _totals, code: _code, ...fields } = record as Record<string, unknown>;
  const details = Object.entries(fields).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  return { level: logLine.shape.level.catch('info').parse(level), text: [msg, ...details].join(' ') };
}
