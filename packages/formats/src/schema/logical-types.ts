import { ExactNumber, type ExactObject } from '@pravega-stream-tools/base';
import {
  INPUT_UNITS,
  schemaError,
  type TimestampType,
  type TimeUnit,
  UNITS_PER_SECOND,
  type ValueType,
} from './types.ts';

/** What 256 bits hold, which is the most that Parquet readers take. */
export const MAX_DECIMAL_DIGITS = 76;
const UUID_BYTES = 16;

/** The types that each may stand on. */
export const LOGICAL_TYPES: ReadonlyMap<string, readonly string[]> = new Map([
  ...['timestamp', 'local-timestamp', 'time'].flatMap((kind) =>
    Object.keys(UNITS_PER_SECOND).map((unit): [string, string[]] => [`${kind}-${unit}`, ['long']]),
  ),
  ['time-millis', ['int']],
  ['date', ['int']],
  ['decimal', ['bytes', 'fixed']],
  ['uuid', ['string', `a fixed of ${UUID_BYTES} bytes`]],
]);

/** As Avro prescribes, a logical type that is unknown, or stands on the wrong type, leaves that type as it is. */
export function withLogicalType(base: ValueType, json: ExactObject, path: string): ValueType {
  const logical = json.get('logicalType');
  if (typeof logical !== 'string') return base;
  const { name } = base;
  if (logical === 'decimal' && base.kind === 'bytes') return decimalType(name, base.size, json, path);
  if (logical === 'uuid' && base.kind === 'string') return { kind: 'uuid', name };
  if (logical === 'uuid' && base.kind === 'bytes' && base.size === UUID_BYTES) return { ...base, kind: 'uuid' };
  if (logical === 'date' && base.kind === 'int') return { kind: 'date', name };
  if (logical === 'time-millis' && base.kind === 'int') return { kind: 'time', name, unit: 'millis' };
  const timed = /^(time|timestamp|local-timestamp)-(millis|micros|nanos)$/.exec(logical);
  if (!timed || base.kind !== 'long' || logical === 'time-millis') return base;
  const unit = timed[2] as TimeUnit;
  if (timed[1] === 'time') return { kind: 'time', name, unit };
  return { kind: 'timestamp', name, unit, isUtc: timed[1] === 'timestamp' };
}

function decimalType(name: string, size: number | undefined, json: ExactObject, path: string): ValueType {
  const [precision, scale] = [json.get('precision'), json.get('scale') ?? new ExactNumber('0')].map((given) =>
    given instanceof ExactNumber ? Number(given.text) : Number.NaN,
  ) as [number, number];
  const most = Math.min(MAX_DECIMAL_DIGITS, size === undefined ? Infinity : Math.floor((8 * size - 1) * Math.log10(2)));
  if (!Number.isInteger(precision) || precision < 1 || precision > most) {
    throw schemaError(path, `is a decimal that needs a precision from 1 to ${most}`);
  }
  if (!Number.isInteger(scale) || scale < 0 || scale > precision) {
    throw schemaError(path, `is a decimal that needs a scale from 0 to its precision, ${precision}`);
  }
  return { kind: 'decimal', name, precision, scale, size };
}

/**
 * Gives the `inputUnit` of `json`, a type or a field, to the timestamps in `type`. Returns `type` itself if it has
 * none, since the attribute may then mean something else.
 */
export function withInputUnit(type: ValueType, json: ExactObject, path: string): ValueType {
  const given = json.get('inputUnit');
  if (given === undefined || !holdsTimestamp(type)) return type;
  const within = (inner: ValueType): ValueType => withInputUnit(inner, json, path);
  if (type.kind === 'array') return { ...type, items: within(type.items) };
  if (type.kind === 'map') return { ...type, values: within(type.values) };
  if (type.kind === 'union') return { ...type, branches: type.branches.map(within), first: within(type.first) };
  const inputUnit = INPUT_UNITS.find((unit) => unit === given);
  if (!inputUnit) throw schemaError(path, `needs one of ${INPUT_UNITS.join(', ')} as its inputUnit`);
  const timestamp = type as TimestampType;
  if ((timestamp.inputUnit ?? inputUnit) !== inputUnit) {
    throw schemaError(path, `has both ${timestamp.inputUnit} and ${inputUnit} as its inputUnit`);
  }
  return { ...timestamp, inputUnit };
}

export function holdsTimestamp(type: ValueType): boolean {
  if (type.kind === 'array') return holdsTimestamp(type.items);
  if (type.kind === 'map') return holdsTimestamp(type.values);
  return type.kind === 'union' ? type.branches.some(holdsTimestamp) : type.kind === 'timestamp';
}
