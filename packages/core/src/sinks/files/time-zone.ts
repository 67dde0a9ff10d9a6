import { UsageError } from '@pravega-stream-tools/base';
import { DAY_MS } from './time-pattern.ts';

/** How far a zone's clocks are ahead of UTC at an instant, both in milliseconds. */
export type ZoneOffset = (epochMs: number) => number;

const MAX_CACHED_DAYS = 10_000;

/** One UTC day of a zone. Clocks change at most once in it. */
interface ZoneDay {
  readonly before: number;
  readonly changeAt: number;
  readonly after: number;
}

/** Reads `UTC`, `+05:30`, `GMT-0800` and the like. */
function parseFixedOffset(text: string): number | undefined {
  const match = /^(?:UTC|GMT|Z)?(?:([-+−])([01]?\d)(?::?([0-5]\d)(?::([0-5]\d))?)?)?$/i.exec(text);
  if (!match) return undefined;
  const [, sign = '+', hours = 0, minutes = 0, seconds = 0] = match;
  return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

function namedZone(timeZone: string): ZoneOffset {
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    return (epochMs) =>
      parseFixedOffset(format.formatToParts(epochMs).find((part) => part.type === 'timeZoneName')!.value)!;
  } catch (cause) {
    throw new UsageError(
      `--bucketTimeZone ${JSON.stringify(timeZone.slice(0, 100))} is not a known time zone. Give a name such as Europe/Prague, or an offset such as +05:30.`,
      { cause },
    );
  }
}

function surveyDay(offsetAt: ZoneOffset, day: number): ZoneDay {
  let low = day * DAY_MS;
  let high = low + DAY_MS - 1;
  const [before, after] = [offsetAt(low), offsetAt(high)];
  while (before !== after && high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (offsetAt(middle) === before) low = middle;
    else high = middle;
  }
  return { before, changeAt: high, after };
}

export function parseTimeZone(name: string): ZoneOffset {
  const fixed = parseFixedOffset(name);
  if (fixed !== undefined) return () => fixed;
  const offsetAt = namedZone(name);
  // Intl takes microseconds a call, which is too slow to ask for every event.
  const days = new Map<number, ZoneDay>();
  return (epochMs) => {
    const number = Math.floor(epochMs / DAY_MS);
    let day = days.get(number);
    if (!day) {
      if (days.size >= MAX_CACHED_DAYS) days.clear();
      day = surveyDay(offsetAt, number);
      days.set(number, day);
    }
    return epochMs < day.changeAt ? day.before : day.after;
  };
}
