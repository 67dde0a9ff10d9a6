import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, LETTER_N, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from '../json/ascii.ts';
import { skipColon, skipSpace, skipString, skipValue, startsNumber } from '../json/scanner.ts';
import { hasHalfPair, stringAt } from '../json/strings.ts';
import { NumberSightings } from './number-sightings.ts';
import { TextSightings } from './text-sightings.ts';

/** A nested object with more distinct keys than this is taken to be a map. */
export const MAX_RECORD_KEYS = 200;

/** Where the next member or element starts, or else the closing bracket. */
function skipComma(json: Buffer, after: number): number {
  const at = skipSpace(json, after, json.length);
  return json[at] === COMMA ? skipSpace(json, at + 1, json.length) : at;
}

/** All that was seen at one place in the events. It reads their bytes, since a parsed value is dozens of times larger. */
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
  /** The members past `maxMembers`, taken together. */
  private others: Sightings | undefined;
  private readonly maxMembers: number;

  /** By default it tells just enough keys apart to know a map. */
  constructor(maxMembers = MAX_RECORD_KEYS + 1) {
    this.maxMembers = maxMembers;
  }

  /** Takes the valid JSON value at `start`, and returns the offset after it. */
  add(json: Buffer, start: number): number {
    this.count++;
    const first = json[start]!;
    if (first === OPEN_ARRAY) return this.addArray(json, start);
    if (first === OPEN_OBJECT) return this.addObject(json, start);
    const end = skipValue(json, start, json.length);
    if (first === QUOTE) this.texts.add(stringAt(json, start, end));
    else if (startsNumber(first)) this.numbers.add(json.toString('latin1', start, end));
    else if (first === LETTER_N) this.nulls++;
    else this.booleans++;
    return end;
  }

  addMember(key: string, json: Buffer, start: number): void {
    if (!hasHalfPair(key)) this.member(key).add(json, start);
  }

  /** The members' values taken together, as a map has them. */
  get values(): Sightings {
    const all = [...this.members.values()].reduce((sum, member) => sum.merge(member), new Sightings());
    return this.others ? all.merge(this.others) : all;
  }

  private addArray(json: Buffer, start: number): number {
    this.arrays++;
    this.items ??= new Sightings();
    let at = skipSpace(json, start + 1, json.length);
    while (json[at] !== CLOSE_ARRAY) at = skipComma(json, this.items.add(json, at));
    return at + 1;
  }

  /** Of duplicate keys only the last counts. */
  private addObject(json: Buffer, start: number): number {
    this.objects++;
    const end = json.length;
    const starts = new Map<string, number>();
    let at = skipSpace(json, start + 1, end);
    while (json[at] !== CLOSE_OBJECT) {
      const keyEnd = skipString(json, at, end);
      const value = skipColon(json, keyEnd, end);
      starts.set(stringAt(json, at, keyEnd), value);
      at = skipComma(json, skipValue(json, value, end));
    }
    for (const [key, value] of starts) this.addMember(key, json, value);
    return at + 1;
  }

  private merge(other: Sightings): this {
    for (const kind of ['count', 'nulls', 'booleans', 'arrays', 'objects'] as const) this[kind] += other[kind];
    this.numbers.merge(other.numbers);
    this.texts.merge(other.texts);
    if (other.items) this.items = (this.items ?? new Sightings()).merge(other.items);
    for (const [key, member] of other.members) this.member(key).merge(member);
    if (other.others) this.others = (this.others ?? new Sightings()).merge(other.others);
    return this;
  }

  private member(key: string): Sightings {
    if (!this.members.has(key)) {
      if (this.members.size < this.maxMembers) this.members.set(key, new Sightings());
      else this.others ??= new Sightings();
    }
    return this.members.get(key) ?? this.others!;
  }
}
