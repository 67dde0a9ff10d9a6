// The primitive types of format version 2, and their values as our Parquet files hold them.
import { signedInteger } from '@pravega-stream-tools/formats';
import type { FieldType } from './schema.ts';

const PLAIN_KINDS = [
  'boolean',
  'int',
  'long',
  'float',
  'double',
  'date',
  'time',
  'timestamp',
  'timestamptz',
  'string',
  'uuid',
  'binary',
] as const;

export const MAX_DECIMAL_DIGITS = 38;

export interface DecimalScalar {
  readonly kind: 'decimal';
  readonly precision: number;
  readonly scale: number;
  /** The bytes of a value in a file. */
  readonly size: number;
  /** A file holds it as an integer, lowest byte first. Otherwise the highest is first. */
  readonly isInteger: boolean;
}

export type Scalar =
  { readonly kind: (typeof PLAIN_KINDS)[number] } | { readonly kind: 'fixed'; readonly size: number } | DecimalScalar;

/** Undefined for a nested type, or one that version 2 does not have. */
export function scalarOf(type: FieldType): Scalar | undefined {
  if (typeof type !== 'string') return undefined;
  const kind = PLAIN_KINDS.find((each) => each === type);
  if (kind) return { kind };
  const fixed = /^fixed\[\s*([1-9]\d*)\s*\]$/.exec(type);
  if (fixed) return { kind: 'fixed', size: Number(fixed[1]) };
  const decimal = /^decimal\(\s*([1-9]\d*)\s*,\s*(\d+)\s*\)$/.exec(type);
  const [precision, scale] = [Number(decimal?.[1]), Number(decimal?.[2])];
  if (!(precision <= MAX_DECIMAL_DIGITS && scale <= precision)) return undefined;
  const isInteger = precision <= 18;
  const size = isInteger ? (precision <= 9 ? 4 : 8) : Math.ceil((precision * Math.log2(10) + 1) / 8);
  return { kind: 'decimal', precision, scale, size, isInteger };
}

export function unscaledOf({ isInteger }: DecimalScalar, stored: Buffer): bigint {
  if (!isInteger) return signedInteger(stored);
  return stored.length === 4 ? BigInt(stored.readInt32LE()) : stored.readBigInt64LE();
}

/** Two's complement in the fewest bytes, the highest first, as Iceberg has a decimal outside data files. */
export function shortestBytesOf(unscaled: bigint): Buffer {
  let size = 1;
  while (BigInt.asIntN(size * 8, unscaled) !== unscaled) size++;
  return Buffer.from(
    BigInt.asUintN(size * 8, unscaled)
      .toString(16)
      .padStart(size * 2, '0'),
    'hex',
  );
}
