import { type ExactJson, ExactNumber } from '@pravega-stream-tools/base';
import { hasHalfPair } from '../json/strings.ts';
import { NumberSightings } from './number-sightings.ts';
import { TextSightings } from './text-sightings.ts';

/** A nested object with more distinct keys than this is taken to be a map. */
export const MAX_RECORD_KEYS = 200;

/** All that was seen at one place in the events. */
export class Sightings {
  count = 0;
  nulls = 0;
  booleans = 0;
  arrays = 0;
  objects = 0;
  readonly numbers = new NumberSightings();
  readonly texts = new TextSightings();
  items: Sightings | undefined;
  readonly members = new Map<string, Sightings>();

  add(value: ExactJson): void {
    this.count++;
    if (Array.isArray(value)) {
      this.arrays++;
      this.items ??= new Sightings();
      for (const item of value) this.items.add(item);
    } else if (value instanceof Map) {
      this.objects++;
      for (const [key, member] of value) this.addMember(key, member);
    } else if (value instanceof ExactNumber) {
      this.numbers.add(value.text);
    } else if (typeof value === 'string') {
      this.texts.add(value);
    } else if (value === null) {
      this.nulls++;
    } else {
      this.booleans++;
    }
  }

  addMember(key: string, value: ExactJson): void {
    if (!hasHalfPair(key)) this.member(key).add(value);
  }

  /** The members' values taken together, as a map has them. */
  get values(): Sightings {
    return [...this.members.values()].reduce((all, member) => all.merge(member), new Sightings());
  }

  private merge(other: Sightings): this {
    for (const kind of ['count', 'nulls', 'booleans', 'arrays', 'objects'] as const) this[kind] += other[kind];
    this.numbers.merge(other.numbers);
    this.texts.merge(other.texts);
    if (other.items) this.items = (this.items ?? new Sightings()).merge(other.items);
    for (const [key, member] of other.members) this.member(key).merge(member);
    return this;
  }

  private member(key: string): Sightings {
    if (!this.members.has(key)) this.members.set(key, new Sightings());
    return this.members.get(key)!;
  }
}
