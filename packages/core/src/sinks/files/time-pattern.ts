import { UsageError } from '@pravega-stream-tools/base';
import { isHiddenName } from '@pravega-stream-tools/storage';

const SECOND_MS = 1000;
const MINUTE_MS = 60 * SECOND_MS;
const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

const MAX_PATTERN_BYTES = 200;

interface Field {
  /** The field keeps its value for at least this long. */
  readonly stepMs: number;
  read(time: Date): number;
}

const year: Field = { stepMs: DAY_MS, read: (time) => time.getUTCFullYear() };
const month: Field = { stepMs: DAY_MS, read: (time) => time.getUTCMonth() + 1 };
const day: Field = { stepMs: DAY_MS, read: (time) => time.getUTCDate() };
const hour: Field = { stepMs: HOUR_MS, read: (time) => time.getUTCHours() };
const minute: Field = { stepMs: MINUTE_MS, read: (time) => time.getUTCMinutes() };
const second: Field = { stepMs: SECOND_MS, read: (time) => time.getUTCSeconds() };

/** The letters mean what they do in Java's DateTimeFormatter, which Flink users know. */
const FIELDS: Readonly<Record<string, Field>> = {
  yyyy: year,
  uuuu: year,
  yy: { stepMs: DAY_MS, read: (time) => time.getUTCFullYear() % 100 },
  MM: month,
  M: month,
  dd: day,
  d: day,
  DDD: {
    stepMs: DAY_MS,
    read: (time) => (time.getTime() - new Date(time).setUTCMonth(0, 1)) / DAY_MS + 1,
  },
  HH: hour,
  H: hour,
  mm: minute,
  m: minute,
  ss: second,
  s: second,
};

/** A parsed `--bucketFormat`. Its times are wall-clock times, as milliseconds from 1970-01-01 00:00. */
export interface TimePattern {
  /** All times in one step of this length, counted from 0, give the same folder. */
  readonly stepMs: number;
  format(wallClockMs: number): string;
}

function refuse(pattern: string, problem: string): never {
  throw new UsageError(`--bucketFormat ${JSON.stringify(pattern.slice(0, MAX_PATTERN_BYTES))} ${problem}`);
}

function checkFolders(pattern: string, sample: string): void {
  if (sample === '') return;
  if (/[\p{Cc}\\]/u.test(sample)) refuse(pattern, 'holds a backslash or a control character. Separate folders with /.');
  const names = sample.split('/');
  if (names.includes('')) refuse(pattern, 'has a folder with no name. Remove the leading or doubled slash.');
  if (names.some(isHiddenName)) {
    refuse(pattern, 'has a folder that starts with . or _, which readers pass over. Start it with something else.');
  }
}

export function parseTimePattern(pattern: string): TimePattern {
  if (Buffer.byteLength(pattern) > MAX_PATTERN_BYTES) refuse(pattern, `is longer than ${MAX_PATTERN_BYTES} bytes.`);
  const parts: ((time: Date) => string)[] = [];
  let stepMs = DAY_MS;
  for (const [token, quoted, letter] of pattern.replace(/\/$/, '').matchAll(/''|'((?:[^']|'')+)'|([A-Za-z])\2*|./gs)) {
    if (token === "'") refuse(pattern, "has a quote that is not closed. Write '' for a quote itself.");
    if (letter === undefined) {
      const text = (quoted ?? token).replaceAll("''", "'");
      parts.push(() => text);
      continue;
    }
    const field = FIELDS[token];
    if (!field) {
      refuse(
        pattern,
        `holds ${token}, which is not one of yyyy, yy, MM, dd, DDD, HH, mm and ss. Put other letters in single quotes, as in "'day='yyyy-MM-dd".`,
      );
    }
    stepMs = Math.min(stepMs, field.stepMs);
    parts.push((time) => String(field.read(time)).padStart(token.length, '0'));
  }
  const format = (wallClockMs: number): string => {
    const time = new Date(wallClockMs);
    return parts.map((part) => part(time)).join('');
  };
  checkFolders(pattern, format(0));
  return { stepMs, format };
}
