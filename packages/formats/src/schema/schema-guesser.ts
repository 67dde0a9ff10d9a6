import { type ExactJson, ExactNumber, type Json } from '@pravega-stream-tools/base';
import { parseExact } from '../json/parse-exact.ts';
import { jsonProblem } from '../json/scanner.ts';

/** A nested object with more distinct keys than this is taken to be a map. */
const MAX_RECORD_KEYS = 200;
/** The most that the usual query engines take. */
const DECIMAL_DIGITS = 38;

/** All that was seen at one place in the events. */
class Sightings {
  count = 0;
  readonly kinds = new Set<'null' | 'boolean' | 'string' | 'small' | 'long' | 'huge' | 'fraction'>();
  items: Sightings | undefined;
  objects = 0;
  readonly members = new Map<string, Sightings>();

  add(value: ExactJson): void {
    this.count++;
    if (Array.isArray(value)) {
      this.items ??= new Sightings();
      for (const item of value) this.items.add(item);
    } else if (value instanceof Map) {
      this.objects++;
      for (const [key, member] of value) this.member(key).add(member);
    } else if (value instanceof ExactNumber) {
      this.kinds.add(numberKind(value.text));
    } else {
      this.kinds.add(value === null ? 'null' : typeof value === 'string' ? 'string' : 'boolean');
    }
  }

  merge(other: Sightings): this {
    this.count += other.count;
    this.objects += other.objects;
    for (const kind of other.kinds) this.kinds.add(kind);
    if (other.items) this.items = (this.items ?? new Sightings()).merge(other.items);
    for (const [key, member] of other.members) this.member(key).merge(member);
    return this;
  }

  private member(key: string): Sightings {
    if (!this.members.has(key)) this.members.set(key, new Sightings());
    return this.members.get(key)!;
  }
}

function numberKind(text: string): 'small' | 'long' | 'huge' | 'fraction' {
  const digits = /^-?(\d+)$/.exec(text)?.[1];
  if (!digits || digits.length > DECIMAL_DIGITS) return 'fraction';
  if (Number.isSafeInteger(Number(text))) return 'small';
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? 'long' : 'huge';
}

/** An Avro name like `wanted` that is not yet in `taken`, to which it is added. */
function freeName(wanted: string, taken: Set<string>): string {
  const base = wanted
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/\W/g, '_')
    .replace(/^(?=\d|$)/, '_');
  let name = base;
  for (let n = 2; taken.has(name); n++) name = `${base}_${n}`;
  taken.add(name);
  return name;
}

/** Works out an Avro schema that every event it was shown fits, with no loss of digits. */
export class SchemaGuesser {
  private readonly root = new Sightings();

  /** Returns the reason when the event is not a JSON object, and so has no say. */
  add(event: Buffer): string | undefined {
    const problem = jsonProblem(event, 0, event.length);
    const value = problem === undefined ? parseExact(event) : undefined;
    if (!(value instanceof Map)) return problem ?? 'the event is not a JSON object';
    this.root.add(value);
    return undefined;
  }

  /** Undefined until an event has had a field. With `allNullable` no field is required. */
  schema(recordName: string, allNullable: boolean): Json | undefined {
    const typeNames = new Set<string>();

    function record(seen: Sightings, wanted: string): Json {
      const name = freeName(wanted, typeNames);
      const fieldNames = new Set(seen.members.keys());
      const fields = [...seen.members].map(([key, member]) => {
        const fieldName = /^[A-Za-z_]\w*$/.test(key) ? key : freeName(key, fieldNames);
        const isOptional = allNullable || member.count < seen.objects || member.kinds.has('null');
        return {
          name: fieldName,
          aliases: fieldName === key ? undefined : [key],
          type: typeOf(member, fieldName[0]!.toUpperCase() + fieldName.slice(1), isOptional),
          default: isOptional ? null : undefined,
        };
      });
      return { type: 'record', name, fields };
    }

    function object(seen: Sightings, name: string): Json {
      if (seen.members.size > 0 && seen.members.size <= MAX_RECORD_KEYS) return record(seen, name);
      const values = [...seen.members.values()].reduce((all, member) => all.merge(member), new Sightings());
      return { type: 'map', values: typeOf(values, name, false) };
    }

    function typeOf(seen: Sightings, name: string, isOptional: boolean): Json {
      const { kinds } = seen;
      const branches: Json[] = [];
      if (kinds.has('boolean')) branches.push('boolean');
      if (kinds.has('huge'))
        branches.push({ type: 'bytes', logicalType: 'decimal', precision: DECIMAL_DIGITS, scale: 0 });
      else if (kinds.has('long') || (kinds.has('small') && !kinds.has('fraction'))) branches.push('long');
      if (kinds.has('fraction')) branches.push('double');
      if (kinds.has('string')) branches.push('string');
      if (seen.items) branches.push({ type: 'array', items: typeOf(seen.items, name, false) });
      if (seen.objects > 0) branches.push(object(seen, name));
      if (branches.length === 0) branches.push('string');
      if (isOptional || kinds.has('null')) branches.unshift('null');
      return branches.length === 1 ? branches[0]! : branches;
    }

    return this.root.members.size === 0 ? undefined : record(this.root, recordName);
  }
}
