import { IsoTime } from '../json/iso-time.ts';
import type { ScalarType } from '../schema/types.ts';

export const STRING: ScalarType = { kind: 'string', name: 'string' };

/** No ISO 8601 time that a column holds is longer, but for needless zeros. */
const MAX_TIME_LENGTH = 40;
/** How far from 1970 a long can count in nanoseconds. */
const NANOS_REACH_SECONDS = 9_223_372_035;

const time = new IsoTime();

/** The strings that were seen at one place, and whether all are times of one form. */
export class TextSightings {
  count = 0;
  private readonly forms = new Set<IsoTime['form'] | 'other'>();
  private hasNanos = false;
  private isFarOff = false;

  add(text: string): void {
    this.count++;
    const bytes = text.length > MAX_TIME_LENGTH || this.forms.has('other') ? undefined : Buffer.from(text);
    if (!bytes || !time.parseTimestamp(bytes, 0, bytes.length)) {
      this.forms.add('other');
      return;
    }
    this.forms.add(time.form);
    this.hasNanos ||= time.nanos % 1000 !== 0;
    this.isFarOff ||= Math.abs(time.epochSeconds) > NANOS_REACH_SECONDS;
  }

  merge(other: TextSightings): void {
    this.count += other.count;
    for (const form of other.forms) this.forms.add(form);
    this.hasNanos ||= other.hasNanos;
    this.isFarOff ||= other.isFarOff;
  }

  /** Microseconds where they will do, since Spark reads no finer unit. */
  get type(): ScalarType {
    const [form] = this.forms;
    if (this.forms.size !== 1 || form === 'other' || (this.hasNanos && this.isFarOff)) return STRING;
    if (form === 'date') return { kind: 'date', name: 'int' };
    return { kind: 'timestamp', name: 'long', unit: this.hasNanos ? 'nanos' : 'micros', isUtc: form === 'instant' };
  }
}
