import { type Field, MAX_SCHEMA_DEPTH, type ValueType } from '../schema/types.ts';
import { DOUBLE, USUAL_DECIMAL_DIGITS } from './number-sightings.ts';
import { MAX_RECORD_KEYS, type Sightings } from './sightings.ts';

/** The values of a longer key get no column. */
const MAX_KEY_BYTES = 255;
/** No field takes more of a schema's text, besides twice its key as JSON. */
const FIELD_BYTES = 200;

/** What a schema may still gain. */
export interface Room {
  columns: number;
  bytes: number;
}

/** Where in a schema a record stands: how often, and how deep at most. */
export interface Place {
  readonly uses: number;
  readonly depth: number;
}

export function optional(type: ValueType): ValueType {
  return { kind: 'union', name: 'union', branches: [type], isNullable: true, first: { kind: 'null', name: 'null' } };
}

/** Exact, optional fields for the members that were seen with a value, as far as there is room. Each is named by its key. */
export function newFields(seen: Sightings, { uses, depth }: Place, room: Room): Field[] {
  const fields: Field[] = [];
  for (const [key, member] of seen.members) {
    const bytes = FIELD_BYTES + 2 * Buffer.byteLength(JSON.stringify(key));
    if (Buffer.byteLength(key) > MAX_KEY_BYTES || bytes > room.bytes) continue;
    room.bytes -= bytes;
    const type = columnType(member, { uses, depth: depth + 1 }, room);
    if (type) fields.push({ name: key, aliases: [key], type, default: null, isExact: true });
    else room.bytes += bytes;
  }
  return fields;
}

/** Of values of several kinds the commonest get the column, since readers make little of a union. */
function columnType(seen: Sightings, place: Place, room: Room): ValueType | undefined {
  if (place.depth > MAX_SCHEMA_DEPTH || room.columns < place.uses) return undefined;
  const { numbers, texts } = seen;
  const leaf = (type: ValueType): ValueType => {
    room.columns -= place.uses;
    return type;
  };
  const kinds: (readonly [count: number, make: () => ValueType | undefined])[] = [
    [numbers.count, () => leaf(numbers.plainType ?? numbers.decimalType(USUAL_DECIMAL_DIGITS) ?? DOUBLE)],
    [texts.count, () => leaf(texts.type)],
    [seen.booleans, () => leaf({ kind: 'boolean', name: 'boolean' })],
    [seen.objects, () => objectType(seen, place, room)],
    [seen.arrays, () => arrayType(seen, place, room)],
  ];
  for (const [, make] of kinds.filter(([count]) => count > 0).sort(([a], [b]) => b - a)) {
    const type = make();
    if (type) return optional(type);
  }
  return undefined;
}

function contentType(seen: Sightings, { uses, depth }: Place, room: Room): ValueType | undefined {
  room.bytes -= FIELD_BYTES;
  const type = columnType(seen, { uses, depth: depth + 1 }, room);
  if (!type) room.bytes += FIELD_BYTES;
  return type;
}

function arrayType(seen: Sightings, place: Place, room: Room): ValueType | undefined {
  const items = contentType(seen.items!, place, room);
  return items && { kind: 'array', name: 'array', items };
}

function objectType(seen: Sightings, place: Place, room: Room): ValueType | undefined {
  if (seen.members.size > MAX_RECORD_KEYS) {
    const values = contentType(seen.values, place, room);
    return values && { kind: 'map', name: 'map', values };
  }
  const fields = newFields(seen, place, room);
  return fields.length > 0 ? { kind: 'record', name: '', fields } : undefined;
}
