import type { ExactJson, ExactObject, Json } from '@pravega-stream-tools/base';
import { parseExact } from '../json/parse-exact.ts';
import {
  EXTRA_FIELD,
  type Field,
  keysOf,
  type RecordType,
  type Schema,
  schemaError,
  soleBranch,
  type ValueType,
} from '../schema/types.ts';
import { Names } from './column-names.ts';
import { optional } from './new-fields.ts';
import { scalarJson } from './scalar-json.ts';
import { STRING } from './text-sightings.ts';
import { childrenOf, placesOf } from './type-tree.ts';

/** Fields to append, by the name of their record. A field's own name is only a wish, and its records get theirs here. */
export type Additions = ReadonlyMap<string, readonly Field[]>;

/** Its own, so that a name neither takes the namespace around it nor meets a user's. */
const NAMESPACE = 'inferred';

const exactJson = (json: Json): ExactJson => parseExact(Buffer.from(JSON.stringify(json)));

function typeJson(type: ValueType): Json {
  switch (type.kind) {
    case 'null':
      return 'null';
    case 'union':
      return ['null', ...type.branches.map(typeJson)];
    case 'array':
      return { type: 'array', items: typeJson(type.items) };
    case 'map':
      return { type: 'map', values: typeJson(type.values) };
    case 'record':
      return { type: 'record', name: type.name, fields: type.fields.map(fieldJson) };
    default:
      return scalarJson(type);
  }
}

function fieldJson({ name, aliases, type, isExact }: Field): Json {
  return {
    name,
    aliases: aliases.length > 0 ? aliases : undefined,
    type: typeJson(type),
    default: null,
    exact: isExact,
  };
}

function withChildren(type: ValueType, change: (child: ValueType) => ValueType): ValueType {
  switch (type.kind) {
    case 'union':
      return { ...type, branches: type.branches.map(change) };
    case 'array':
      return { ...type, items: change(type.items) };
    case 'map':
      return { ...type, values: change(type.values) };
    case 'record':
      return { ...type, fields: type.fields.map((field) => ({ ...field, type: change(field.type) })) };
    default:
      return type;
  }
}

/** Gives new fields, and the records inside them, names that are free. */
class Naming {
  private readonly recordNames: ReadonlySet<string>;
  private records = 0;

  constructor(recordNames: Iterable<string>) {
    this.recordNames = new Set(recordNames);
  }

  fields(fields: readonly Field[], taken: readonly string[]): Field[] {
    const names = new Names(taken).takeAll(fields.map(({ name }) => name));
    return fields.map((field, index) => {
      const [name, keys] = [names[index]!, keysOf(field)];
      return {
        ...field,
        name,
        aliases: keys.length === 1 && keys[0] === name ? [] : keys,
        type: this.type(field.type),
      };
    });
  }

  private type(type: ValueType): ValueType {
    if (type.kind !== 'record') return withChildren(type, (child) => this.type(child));
    let name: string;
    do name = `${NAMESPACE}.Record${++this.records}`;
    while (this.recordNames.has(name));
    return { ...type, name, fields: this.fields(type.fields, []) };
  }
}

/** The schema's text with more fields in the records that it defines. It follows `type`, which has the full names. */
function extendedJson(json: ExactJson, type: ValueType, additions: Additions): ExactJson {
  if (Array.isArray(json)) {
    const branches = [...childrenOf(type)];
    const isNull = (each: ExactJson): boolean => (each instanceof Map ? isNull(each.get('type')!) : each === 'null');
    return json.map((each) => (isNull(each) ? each : extendedJson(each, branches.shift()!, additions)));
  }
  if (!(json instanceof Map)) return json;
  const within = (object: ExactObject, key: string, inner: ValueType): ExactObject =>
    new Map(object).set(key, extendedJson(object.get(key)!, inner, additions));
  if (typeof json.get('type') !== 'string') return within(json, 'type', type);
  if (type.kind === 'array') return within(json, 'items', type.items);
  if (type.kind === 'map') return within(json, 'values', type.values);
  if (type.kind !== 'record' || !json.has('fields')) return json;
  const fields = (json.get('fields') as ExactObject[]).map((field, i) => within(field, 'type', type.fields[i]!.type));
  const added = (additions.get(type.name) ?? []).map((field) => exactJson(fieldJson(field)));
  return new Map(json).set('fields', [...fields, ...added]);
}

/** The text and the types are changed side by side, since the text alone lacks the defaults that are not portable. */
function extended(schema: Schema, additions: Additions): Schema {
  const { root, json } = schema;
  const extend = (type: ValueType): ValueType => {
    const changed = withChildren(type, extend);
    if (changed.kind !== 'record') return changed;
    return { ...changed, fields: [...changed.fields, ...(additions.get(changed.name) ?? [])] };
  };
  return { ...schema, root: extend(root) as RecordType, json: extendedJson(json, root, additions) as ExactObject };
}

/** A record that the schema uses in several places gains the fields in all of them. */
export function withFields(schema: Schema, additions: Additions): Schema {
  const places = placesOf(schema.root);
  const naming = new Naming(places.keys());
  const named = [...additions].map(([recordName, fields]) => {
    const { record } = places.get(recordName)!;
    const taken = [...record.fields.map(({ name }) => name), ...(record === schema.root ? [EXTRA_FIELD] : [])];
    return [recordName, naming.fields(fields, taken)] as const;
  });
  return extended(schema, new Map(named));
}

/** Appends the field for the values that have no other. */
export function withExtraField(schema: Schema): Schema {
  const extra: Field = { name: EXTRA_FIELD, aliases: [], type: optional(STRING), default: null };
  return extended(schema, new Map([[schema.root.name, [extra]]]));
}

/** A schema that a job has printed has that field already. */
export function withoutExtraField(schema: Schema): Schema {
  const { root, json } = schema;
  const index = root.fields.findIndex(({ name }) => name.toLowerCase() === EXTRA_FIELD);
  if (index < 0) return schema;
  const { name, type } = root.fields[index]!;
  if (name !== EXTRA_FIELD || soleBranch(type)?.kind !== 'string') {
    throw schemaError(name, 'has the name of the column for unknown fields; rename it, and put its key in "aliases"');
  }
  const others = <T>(all: readonly T[]): T[] => all.filter((_, each) => each !== index);
  return {
    ...schema,
    root: { ...root, fields: others(root.fields) },
    json: new Map(json).set('fields', others(json.get('fields') as ExactJson[])),
  };
}

/** What `--inferSchema` starts from. */
export function emptySchema(): Schema {
  const root: RecordType = { kind: 'record', name: 'Event', fields: [] };
  return { root, json: exactJson(typeJson(root)) as ExactObject };
}
