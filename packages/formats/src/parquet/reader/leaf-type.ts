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
import { CONVERTED, ELEMENT, LOGICAL, PHYSICAL, TIME_UNIT } from '../shared/footer.ts';
import { isTrue, numberOf, type Struct, structOf } from '../shared/thrift.ts';

const CONVERTED_UNSIGNED = [11, 12, 13, 14];
const CONVERTED_JSON = 19;

/** What a column of any Parquet file holds. */
export interface LeafType {
  /** The logical type, if there is one. */
  readonly name?: string;
  /** Turns a value, in Parquet's plain encoding, into JSON. */
  toJson(value: Buffer): string;
}

export function isLeaf(element: Struct): boolean {
  return element[ELEMENT.type] !== undefined && numberOf(element[ELEMENT.children]) === 0;
}

function integerOf(value: Buffer): bigint {
  return value.length === 4 ? BigInt(value.readInt32LE()) : value.readBigInt64LE();
}

export function leafType(element: Struct): LeafType {
  const physical = numberOf(element[ELEMENT.type]);
  const converted = element[ELEMENT.converted] && numberOf(element[ELEMENT.converted]);
  const logical = structOf(element[ELEMENT.logical]);
  const is = (kind: 'string' | 'enum' | 'decimal' | 'date'): boolean =>
    converted === CONVERTED[kind] || logical[LOGICAL[kind]] !== undefined;
  const holdsBytes = physical === PHYSICAL.bytes || physical === PHYSICAL.fixed;

  if (is('string') || is('enum') || converted === CONVERTED_JSON) {
    return {
      name: is('string') ? 'STRING' : is('enum') ? 'ENUM' : 'JSON',
      toJson: (value) => JSON.stringify(value.toString()),
    };
  }
  if (is('decimal')) {
    const scale = numberOf(element[ELEMENT.scale]);
    return {
      name: `DECIMAL(${numberOf(element[ELEMENT.precision])},${scale})`,
      toJson: (value) => decimalText(holdsBytes ? signedInteger(value) : integerOf(value), scale),
    };
  }
  if (is('date')) return { name: 'DATE', toJson: (value) => `"${dateText(value.readInt32LE())}"` };
  if (logical[LOGICAL.uuid]) return { name: 'UUID', toJson: (value) => `"${uuidText(value)}"` };
  if (converted !== undefined && CONVERTED_UNSIGNED.includes(converted)) {
    return { name: 'UNSIGNED', toJson: (value) => String(BigInt.asUintN(value.length * 8, integerOf(value))) };
  }
  return (
    temporalType('time', converted, logical) ?? temporalType('timestamp', converted, logical) ?? plainType(physical)
  );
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
  const textOf = (count: bigint): string =>
    kind === 'time' ? timeText(Number(count), perSecond) : timestampText(count, perSecond, isUtc);
  return {
    name: `${kind}(${unit},${isUtc ? 'utc' : 'local'})`.toUpperCase(),
    toJson: (value) => `"${textOf(integerOf(value))}"`,
  };
}

function plainType(physical: number): LeafType {
  switch (physical) {
    case PHYSICAL.boolean:
      return { toJson: (value) => String(value[0] === 1) };
    case PHYSICAL.int32:
    case PHYSICAL.int64:
      return { toJson: (value) => String(integerOf(value)) };
    case PHYSICAL.int96:
      // The reader has turned these old timestamps into nanoseconds.
      return { toJson: (value) => (value.length === 8 ? `"${timestampText(integerOf(value), 1e9, false)}"` : 'null') };
    case PHYSICAL.float:
      return { toJson: (value) => numberJson(floatText(value.readFloatLE())) };
    case PHYSICAL.double:
      return { toJson: (value) => numberJson(doubleText(value.readDoubleLE())) };
    default:
      return { toJson: (value) => `"${value.toString('base64')}"` };
  }
}
