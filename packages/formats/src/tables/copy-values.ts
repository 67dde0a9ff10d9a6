/** Stored values in the form that our columns hold, for the changes of type that lose nothing. */
import { signedInteger } from '../json/value-text.ts';
import type { FileColumn } from '../parquet/reader/file-schema.ts';
import type { StoredValue } from '../parquet/reader/leaf-type.ts';
import { Unsupported } from '../parquet/reader/parquet-file.ts';
import type { ScalarColumn } from '../rows/scalar-column.ts';

export type PushValue = (value: StoredValue) => void;

const WIDER: Readonly<Record<string, string>> = { INT32: 'INT64', FLOAT: 'DOUBLE' };

/** `to` describes `column`. Undefined when a value of `from` could mean something else in it. */
export function valuePusher(from: FileColumn, to: FileColumn, column: ScalarColumn): PushValue | undefined {
  const push = plainPusher(to, column);
  const [given, wanted] = [meaningOf(from), meaningOf(to)];
  const isStoredAlike =
    from.physical === to.physical && (to.physical !== 'FIXED_LEN_BYTE_ARRAY' || from.width === to.width);
  if (isStoredAlike && (given === wanted || given === '')) return push;
  if (given !== wanted) return undefined;
  if (column.type.kind === 'decimal') return decimalPusher(to, push);
  if (wanted !== '' || WIDER[from.physical] !== to.physical) return undefined;
  return to.physical === 'INT64' ? (value) => push(BigInt(value as number)) : push;
}

/** The logical type, less what does not change a value: a decimal's precision, and whether a time counts as UTC. */
function meaningOf({ type: { name = '' } }: FileColumn): string {
  return name.replace(/^DECIMAL\(\d+,/, 'DECIMAL(').replace(/,(UTC|LOCAL)\)$/, ')');
}

function plainPusher({ physical }: FileColumn, { values, ends }: ScalarColumn): PushValue {
  /** Returns where the new bytes start. It may replace `values.view`. */
  const extend = (count: number): number => {
    values.reserve(count);
    values.length += count;
    return values.length - count;
  };
  switch (physical) {
    case 'BOOLEAN':
      return (value) => values.pushByte(Number(value));
    case 'INT32':
      return (value) => values.pushInt32(value as number);
    case 'INT64':
      return (value) => {
        const at = extend(8);
        values.view.setBigInt64(at, value as bigint, true);
      };
    case 'FLOAT':
      return (value) => {
        const at = extend(4);
        values.view.setFloat32(at, value as number, true);
      };
    case 'DOUBLE':
      return (value) => {
        const at = extend(8);
        values.view.setFloat64(at, value as number, true);
      };
    default:
      return (value) => {
        values.pushBytes(value as Uint8Array);
        ends?.push(values.length);
      };
  }
}

function decimalPusher({ physical, width }: FileColumn, push: PushValue): PushValue | undefined {
  if (physical === 'BYTE_ARRAY') return undefined;
  const bits = physical === 'INT32' ? 32 : physical === 'INT64' ? 64 : width * 8;
  return (value) => {
    const unscaled =
      value instanceof Uint8Array
        ? signedInteger(Buffer.from(value.buffer, value.byteOffset, value.length))
        : BigInt(value);
    if (BigInt.asIntN(bits, unscaled) !== unscaled) throw new Unsupported('a decimal is too large for its column');
    if (physical === 'INT32') push(Number(unscaled));
    else if (physical === 'INT64') push(unscaled);
    else
      push(
        Buffer.from(
          BigInt.asUintN(bits, unscaled)
            .toString(16)
            .padStart(width * 2, '0'),
          'hex',
        ),
      );
  };
}
