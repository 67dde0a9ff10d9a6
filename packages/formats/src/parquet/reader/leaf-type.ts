import type { ByteBuffer } from '@pravega-stream-tools/base';
import type { ParquetType } from 'hyparquet';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { SECONDS_PER_DAY } from '../../json/iso-time.ts';
import {
  dateText,
  decimalText,
  doubleText,
  floatText,
  numberJson,
  signedInteger,
  timestampText,
  timeText,
  uuidText,
} from '../../json/value-text.ts';
import { type TimeUnit, UNITS_PER_SECOND } from '../../schema/types.ts';
import { CONVERTED, ELEMENT, LOGICAL, TIME_UNIT } from '../shared/footer.ts';
import { isTrue, numberOf, type Struct, structOf } from '../shared/thrift.ts';
import { printBase64, printString } from './print-bytes.ts';

const CONVERTED_UNSIGNED = [11, 12, 13, 14];
const MAX_DECIMAL_SCALE = 1000;
const JULIAN_DAY_OF_1970 = 2_440_588n;
const NANOS_PER_DAY = BigInt(SECONDS_PER_DAY * 1e9);

/** A value as it is stored. INT64 is a bigint, and INT96 is bytes. */
export type StoredValue = boolean | number | bigint | Uint8Array;

/** What a column of any Parquet file holds. */
export interface LeafType {
  /** The logical type, if there is one. */
  readonly name?: string | undefined;
  readonly isText?: boolean;
  /** Appends the value as JSON. */
  print(value: StoredValue, out: ByteBuffer): void;
}

function asText<T extends StoredValue>(name: string | undefined, toJson: (value: T) => string): LeafType {
  return { name, print: (value, out) => out.pushAscii(toJson(value as T)) };
}

function ofBytes(name: string | undefined, toJson: (value: Buffer) => string): LeafType {
  return asText(name, (value: Uint8Array) => toJson(Buffer.from(value.buffer, value.byteOffset, value.length)));
}

/** Undefined if the logical type cannot stand on the physical one. */
export function leafType(element: Struct, physical: ParquetType, width: number): LeafType | undefined {
  const converted = element[ELEMENT.converted] && numberOf(element[ELEMENT.converted]);
  const logical = structOf(element[ELEMENT.logical]);
  const is = (kind: keyof typeof CONVERTED & keyof typeof LOGICAL): boolean =>
    converted === CONVERTED[kind] || logical[LOGICAL[kind]] !== undefined;
  const holdsBytes = physical.endsWith('BYTE_ARRAY');
  const holdsIntegers = physical === 'INT32' || physical === 'INT64';
  const when = (fits: boolean, type: LeafType): LeafType | undefined => (fits ? type : undefined);
  const isFixed = (bytes: number): boolean => physical === 'FIXED_LEN_BYTE_ARRAY' && width === bytes;

  const text = (['string', 'enum', 'json'] as const).find(is);
  if (text) return when(holdsBytes, { name: text.toUpperCase(), isText: true, print: printString });
  if (is('decimal')) return holdsBytes || holdsIntegers ? decimalType(element, holdsBytes) : undefined;
  if (is('date'))
    return when(
      physical === 'INT32',
      asText('DATE', (days: number) => `"${dateText(days)}"`),
    );
  if (logical[LOGICAL.uuid])
    return when(
      isFixed(16),
      ofBytes('UUID', (value) => `"${uuidText(value)}"`),
    );
  if (logical[LOGICAL.float16]) return when(isFixed(2), asText('FLOAT16', float16Json));
  if (converted === CONVERTED.interval) return when(isFixed(12), ofBytes('INTERVAL', intervalJson));
  const integer = logical[LOGICAL.integer];
  if (integer ? !isTrue(structOf(integer)[2]) : CONVERTED_UNSIGNED.includes(converted ?? -1)) {
    return when(holdsIntegers, asText('UNSIGNED', unsignedJson));
  }
  const temporal = temporalType('time', converted, logical) ?? temporalType('timestamp', converted, logical);
  return temporal ? when(holdsIntegers, temporal) : plainType(physical);
}

function decimalType(element: Struct, holdsBytes: boolean): LeafType | undefined {
  const details = structOf(structOf(element[ELEMENT.logical])[LOGICAL.decimal]);
  const scale = numberOf(details[1] ?? element[ELEMENT.scale]);
  const isAgreed = scale === (element[ELEMENT.scale]?.value ?? scale);
  if (!isAgreed || !(Math.abs(scale) <= MAX_DECIMAL_SCALE)) return undefined;
  const name = `DECIMAL(${numberOf(details[2] ?? element[ELEMENT.precision])},${scale})`;
  return holdsBytes
    ? ofBytes(name, (value) => decimalText(signedInteger(value), scale))
    : asText(name, (value) => decimalText(BigInt(value as number | bigint), scale));
}

function temporalType(
  kind: 'time' | 'timestamp',
  converted: number | undefined,
  logical: Struct,
): LeafType | undefined {
  const details = logical[LOGICAL[kind]] && structOf(logical[LOGICAL[kind]]);
  const oldUnit =
    converted === CONVERTED[`${kind}Millis`]
      ? 'millis'
      : converted === CONVERTED[`${kind}Micros`]
        ? 'micros'
        : undefined;
  const units = Object.keys(TIME_UNIT) as TimeUnit[];
  const unit = details ? units.find((each) => structOf(details[2])[TIME_UNIT[each]]) : oldUnit;
  if (!unit) return undefined;
  const perSecond = UNITS_PER_SECOND[unit];
  const isUtc = !details || isTrue(details[1]);
  return asText(`${kind}(${unit},${isUtc ? 'utc' : 'local'})`.toUpperCase(), (count: number | bigint) =>
    kind === 'time' ? `"${timeText(Number(count), perSecond)}"` : `"${timestampText(BigInt(count), perSecond, isUtc)}"`,
  );
}

function plainType(physical: ParquetType): LeafType {
  switch (physical) {
    case 'BOOLEAN':
      return asText(undefined, (value) => (value ? 'true' : 'false'));
    case 'INT32':
    case 'INT64':
      return asText(undefined, String);
    case 'INT96':
      return ofBytes(undefined, int96Json);
    case 'FLOAT':
      return asText(undefined, (value: number) => numberJson(floatText(value)));
    case 'DOUBLE':
      return asText(undefined, (value: number) => numberJson(doubleText(value)));
    default:
      return { print: printBase64 };
  }
}

function unsignedJson(value: number | bigint): string {
  return String(typeof value === 'number' ? value >>> 0 : BigInt.asUintN(64, value));
}

/** In full, since few readers could round shorter text back to 16 bits. */
function float16Json(value: Uint8Array): string {
  return numberJson(doubleText(parseFloat16(value)!));
}

function intervalJson(value: Buffer): string {
  return JSON.stringify({ months: value.readUInt32LE(0), days: value.readUInt32LE(4), millis: value.readUInt32LE(8) });
}

/** The timestamps of Impala, Hive and Spark: nanoseconds of the day, then a Julian day. */
function int96Json(value: Buffer): string {
  const nanos = (BigInt(value.readInt32LE(8)) - JULIAN_DAY_OF_1970) * NANOS_PER_DAY + value.readBigInt64LE(0);
  // Spark's 64-bit microseconds overflow when it writes its last years, and overflow back when it reads them.
  const unwrapped = BigInt.asIntN(64, nanos / 1000n) * 1000n + (nanos % 1000n);
  return `"${timestampText(unwrapped, 1e9, false)}"`;
}
