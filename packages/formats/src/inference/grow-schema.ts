import { stringifyExact } from '@pravega-stream-tools/base';
import { hasScalar } from '../json/hollow.ts';
import type { UnknownMember } from '../rows/row-decoder.ts';
import { type Field, keysOf, MAX_COLUMNS, type Schema, schemaError, type ValueType } from '../schema/types.ts';
import { withFields } from './add-fields.ts';
import { folded } from './column-names.ts';
import { newFields, type Room } from './new-fields.ts';
import { Sightings } from './sightings.ts';
import { childrenOf, columnCount, placesOf } from './type-tree.ts';

/** The job's record and every file hold the schema, so it grows no further than this. */
export const MAX_GROWN_BYTES = 3 * 1024 * 1024;
const LARGEST_FIELD_BYTES = 4096;

function roomIn(schema: Schema, maxColumns: number): Room {
  const bytes = MAX_GROWN_BYTES - Buffer.byteLength(stringifyExact(schema.json));
  return { columns: maxColumns - columnCount(schema.root), bytes };
}

export function isFull(schema: Schema, maxColumns: number): boolean {
  return isUsedUp(roomIn(schema, maxColumns));
}

export function isUsedUp({ columns, bytes }: Room): boolean {
  return columns <= 0 || bytes < LARGEST_FIELD_BYTES;
}

/** The members, gathered by what `recordOf` makes of their records. */
export function sightingsBy<T>(
  members: Iterable<UnknownMember>,
  recordOf: (member: UnknownMember) => T,
): Map<T, Sightings> {
  const byRecord = new Map<T, Sightings>();
  for (const member of members) {
    const { key, json } = member;
    const record = recordOf(member);
    if (!byRecord.has(record)) byRecord.set(record, new Sightings(2 * MAX_COLUMNS));
    const seen = byRecord.get(record)!;
    // Keys with no value get no column, so they must leave room for as many others as any schema can take.
    if (seen.members.size < MAX_COLUMNS || hasScalar(json, 0, json.length)) seen.addMember(key, json, 0);
  }
  return byRecord;
}

/** The schema with columns for the members that it lacks. Undefined if none of them gets one. */
export function grownSchema(schema: Schema, members: Iterable<UnknownMember>, maxColumns: number): Schema | undefined {
  const byRecord = sightingsBy(members, ({ record }) => record.typeName);
  const [places, room] = [placesOf(schema.root), roomIn(schema, maxColumns)];
  const additions = [...byRecord].map(([name, seen]) => [name, newFields(seen, places.get(name)!, room)] as const);
  return additions.some(([, fields]) => fields.length > 0) ? withFields(schema, new Map(additions)) : undefined;
}

/** The types in `type` that hold its values: its branches, or itself. */
const alternativesOf = (type: ValueType): readonly ValueType[] => (type.kind === 'union' ? type.branches : [type]);

/** The added column would have to move to another name, and readers would find other values under its own. */
function nameTaken(given: Field, added: Field): Error {
  const key = JSON.stringify(keysOf(added)[0]);
  return schemaError(
    given.name,
    `has the name of a column that the job has added for the key ${key}; put that key in its "aliases", or rename it`,
  );
}

/**
 * The given schema with the fields that the job has added to an earlier one. The two are matched by keys, so the user
 * may change theirs, and a field that it now names is as they say.
 */
export function withAddedFields(given: Schema, earlier: Schema): Schema {
  const additions = new Map<string, Field[]>();

  function visit(type: ValueType, old: ValueType): void {
    for (const each of alternativesOf(type)) {
      const alike = alternativesOf(old).filter(({ kind }) => kind === each.kind);
      const match = alike.length === 1 ? alike[0] : alike.find(({ name }) => name === each.name);
      if (each.kind === 'record' && match?.kind === 'record') visitFields(each.name, each.fields, match.fields);
      else if (match && childrenOf(each).length > 0) visit(childrenOf(each)[0]!, childrenOf(match)[0]!);
    }
  }

  function visitFields(recordName: string, fields: readonly Field[], oldFields: readonly Field[]): void {
    const added = additions.get(recordName) ?? [];
    additions.set(recordName, added);
    const byKey = new Map([...fields, ...added].flatMap((field) => keysOf(field).map((key) => [key, field] as const)));
    const byName = new Map(fields.map((field) => [folded(field.name), field]));
    for (const old of oldFields) {
      const field = byKey.get(keysOf(old)[0]!);
      const namesake = byName.get(folded(old.name));
      if (!field && old.isExact && namesake) throw nameTaken(namesake, old);
      if (!field && old.isExact) added.push(old);
      else if (field && !added.includes(field)) visit(field.type, old.type);
    }
  }

  visit(given.root, earlier.root);
  return withFields(given, additions);
}
