import { isHeldByDouble, magnitudeOf } from '../json/held-number.ts';
import type { ScalarType } from '../schema/types.ts';

/** The most that the usual query engines take. */
export const USUAL_DECIMAL_DIGITS = 38;
/** A decimal that needs places gets at least so many if there is room, since later numbers may have more. */
const SPARE_SCALE = 18;
const LONG_DIGITS = 19;

export const LONG: ScalarType = { kind: 'long', name: 'long' };
export const DOUBLE: ScalarType = { kind: 'double', name: 'double' };

/** The numbers that were seen at one place, and the types that would change none of them. */
export class NumberSightings {
  count = 0;
  /** Spelt with no point or exponent. */
  private wholes = 0;
  private longs = 0;
  private doubles = 0;
  /** Wholes that a long holds, and others that a double does. */
  private longsOrDoubles = 0;
  /** The most digits before and after the point. Infinite after `NaN`. */
  private wholeDigits = 0;
  private scale = 0;

  add(text: string): void {
    const magnitude = magnitudeOf(text);
    const wholeDigits = magnitude ? magnitude.digits.length + magnitude.power : Number.POSITIVE_INFINITY;
    const isWhole = /^-?\d+$/.test(text);
    const isLong = isWhole && wholeDigits <= LONG_DIGITS && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
    const isDouble = isHeldByDouble(text);
    this.count++;
    if (isWhole) this.wholes++;
    if (isLong) this.longs++;
    if (isDouble) this.doubles++;
    if (isLong || isDouble) this.longsOrDoubles++;
    this.wholeDigits = Math.max(this.wholeDigits, wholeDigits);
    this.scale = Math.max(this.scale, -(magnitude?.power ?? 0));
  }

  merge(other: NumberSightings): void {
    for (const kind of ['count', 'wholes', 'longs', 'doubles', 'longsOrDoubles'] as const) this[kind] += other[kind];
    this.wholeDigits = Math.max(this.wholeDigits, other.wholeDigits);
    this.scale = Math.max(this.scale, other.scale);
  }

  /** A long, a decimal with no places or a double, if one of them holds all. */
  get plainType(): ScalarType | undefined {
    if (this.longs === this.count) return LONG;
    const wide = this.wholes === this.count ? this.decimalType(USUAL_DECIMAL_DIGITS) : undefined;
    return wide ?? (this.doubles === this.count ? DOUBLE : undefined);
  }

  get fitLongOrDouble(): boolean {
    return this.longsOrDoubles === this.count;
  }

  decimalType(precision: number): ScalarType | undefined {
    const room = precision - this.wholeDigits;
    if (this.scale > room) return undefined;
    const scale = this.scale === 0 ? 0 : Math.max(this.scale, Math.min(SPARE_SCALE, room));
    return { kind: 'decimal', name: 'bytes', precision, scale };
  }
}
