import { INPUT_UNITS, type InputUnit, type ScalarType } from '@pravega-stream-tools/formats';

export const PER_SECOND = { s: 1, ms: 1e3, us: 1e6, ns: 1e9 } as const;
export const STORED_UNITS = { millis: 'ms', micros: 'us', nanos: 'ns' } as const;

/** Most events are from these years. The span is less than the factor between two units, so at most one unit fits. */
const USUAL_FROM_MS = Date.parse('2000-01-01T00:00:00Z');
const USUAL_UNTIL_MS = Date.parse('2100-01-01T00:00:00Z');

/** The unit of the numbers that events give for a timestamp column. */
export function eventUnitOf(type: ScalarType): InputUnit | undefined {
  if (type.kind !== 'timestamp') return undefined;
  return type.inputUnit ?? STORED_UNITS[type.unit];
}

export function isUsualTime(millis: number): boolean {
  return millis >= USUAL_FROM_MS && millis < USUAL_UNTIL_MS;
}

/** The unit that would have given a usual time for the number that gave `millis` when read in `unit`. */
export function likelyUnit(millis: number, unit: InputUnit): InputUnit | undefined {
  return INPUT_UNITS.find((other) => other !== unit && isUsualTime((millis * PER_SECOND[unit]) / PER_SECOND[other]));
}

/** Rounds down exactly: as a double, the last nanoseconds of an hour would fall into the next. */
export function millisOf(high: number, low: number, perSecond: number): number {
  const count = high * 2 ** 32 + (low >>> 0);
  if (perSecond === 1e3) return count;
  if (perSecond === 1) return count * 1e3;
  const perMilli = perSecond / 1e3;
  const near = Math.floor(count / perMilli);
  const remainder = (low - Math.imul(near | 0, perMilli)) | 0;
  return near + Math.floor(remainder / perMilli);
}
