/// <reference path="./avsc-types.d.ts" />

import {
  type ExactJson,
  ExactNumber,
  type ExactObject,
  messageOf,
  stringifyExact,
  UsageError,
} from '@pravega-stream-tools/base';
import type { Schema as AvroSchema } from 'avsc';
import avro from 'avsc/etc/browser/avsc-types.js';
import { attributeWarnings } from './attribute-warnings.ts';
import { withInputUnit, withLogicalType } from './logical-types.ts';
import { definedName, isName, namespaceOf, PRIMITIVES, qualified, shortNameOf } from './names.ts';
import { isPortableDefault } from './portable-default.ts';
import { asciiSchema } from './portable-schema.ts';
import { type Field, type RecordType, type Schema, schemaError, type ValueType } from './types.ts';

/** A null takes up a fixed's whole size in memory. */
const MAX_FIXED_BYTES = 64 * 1024;
const MAX_WARNINGS = 100;

/** Checks an Avro schema, and that a table of columns can hold it. It takes `json` over. */
export function parseSchema(json: ExactJson): Schema {
  if (!(json instanceof Map) || json.get('type') !== 'record') {
    throw new UsageError(
      'The schema must be an Avro record, as in {"type":"record","name":"Event","fields":[…]}. ' +
        '"stream-tools schema infer" makes one from a sample of the events.',
    );
  }
  const reader = new SchemaReader();
  const root = reader.read(json, '', '') as RecordType;
  try {
    // avsc would round 64-bit defaults or refuse them, so the decoder checks those instead.
    const plain = JSON.parse(stringifyExact(asciiSchema(json)), (key, value: unknown) =>
      key === 'default' ? undefined : value,
    );
    avro.Type.forSchema(plain as AvroSchema, {
      registry: Object.create(null),
      wrapUnions: true,
      noAnonymousTypes: true,
      omitRecordMethods: true,
    });
  } catch (error) {
    throw new UsageError(`The schema is not valid Avro: ${messageOf(error).slice(0, 300)}.`, { cause: error });
  }
  return { root, json, warnings: reader.warnings };
}

/** Follows names and logical types, and keeps track of the field so that a refusal can name it. */
class SchemaReader {
  readonly warnings: string[] = [];
  /** A record is undefined here until its last field has been read. */
  private readonly named = new Map<string, ValueType | undefined>();

  read(json: ExactJson | undefined, namespace: string, path: string): ValueType {
    if (typeof json === 'string') return this.resolve(json, namespace, path);
    if (Array.isArray(json)) return this.readUnion(json, namespace, path);
    if (!(json instanceof Map)) throw schemaError(path, json === null ? 'needs quotes around "null"' : 'has no type');
    return this.withAttributes(this.readObject(json, namespace, path), json, 'type', path);
  }

  private withAttributes(type: ValueType, json: ExactObject, place: 'field' | 'type', path: string): ValueType {
    if (this.warnings.length < MAX_WARNINGS) this.warnings.push(...attributeWarnings(json, place, type, path));
    return withInputUnit(type, json, path);
  }

  private readObject(json: ExactObject, namespace: string, path: string): ValueType {
    const kind = json.get('type');
    switch (kind) {
      case 'array':
        return { kind, name: kind, items: this.readContents(json.get('items'), namespace, `${path}[]`) };
      case 'map':
        return { kind, name: kind, values: this.readContents(json.get('values'), namespace, `${path}{}`) };
      case 'record':
      case 'error':
      case 'enum':
      case 'fixed':
        return this.define(json, namespace, path);
      default:
        return withLogicalType(this.read(kind, namespace, path), json, path);
    }
  }

  private resolve(name: string, namespace: string, path: string): ValueType {
    const primitive = PRIMITIVES.find((each) => each === name);
    if (primitive) return { kind: primitive, name } as ValueType;
    const fullName = qualified(name, namespace);
    const type = this.named.get(fullName);
    if (type) return type;
    if (this.named.has(fullName))
      throw schemaError(path, `holds ${fullName} inside itself, and columns cannot recurse`);
    throw schemaError(path, `has the unknown type ${JSON.stringify(name)}`);
  }

  private readContents(json: ExactJson | undefined, namespace: string, path: string): ValueType {
    const type = this.read(json, namespace, path);
    if (type.kind === 'null') throw schemaError(path, 'can only be null, which no column can hold');
    return type;
  }

  private readUnion(json: readonly ExactJson[], namespace: string, path: string): ValueType {
    const all = json.map((branch) => this.read(branch, namespace, path));
    const branches = all.filter((branch) => branch.kind !== 'null');
    if (branches.length === 0) throw schemaError(path, 'is a union with no type but null, which no column can hold');
    if (all.some((branch) => branch.kind === 'union')) throw schemaError(path, 'has a union directly inside a union');
    const repeated = all.find((branch, index) => all.findIndex(({ name }) => name === branch.name) < index);
    if (repeated) throw schemaError(path, `has ${repeated.name} twice in one union`);
    return { kind: 'union', name: 'union', branches, isNullable: branches.length < all.length, first: all[0]! };
  }

  private define(json: ExactObject, outerNamespace: string, path: string): ValueType {
    const name = definedName(json, outerNamespace);
    if (name === undefined) throw schemaError(path, `has a type of kind ${json.get('type')} with no name`);
    if (!isName(shortNameOf(name))) {
      const shown = JSON.stringify(shortNameOf(name).slice(0, 100));
      throw schemaError(
        path,
        `has a type named ${shown}, which is not valid Avro: use letters, digits and underscores`,
      );
    }
    if (this.named.has(name)) throw schemaError(path, `defines ${name} a second time`);
    this.named.set(name, undefined);
    const type = this.readNamed(json, name, path);
    this.named.set(name, type);
    return type;
  }

  private readNamed(json: ExactObject, name: string, path: string): ValueType {
    if (json.get('type') === 'enum') {
      const symbols = textList(json.get('symbols'));
      if (!symbols?.length) throw schemaError(path, 'is an enum that needs a list of symbols');
      return { kind: 'enum', name, symbols };
    }
    if (json.get('type') === 'fixed') {
      const given = json.get('size');
      const size = given instanceof ExactNumber ? Number(given.text) : 0;
      if (!Number.isInteger(size) || size < 1 || size > MAX_FIXED_BYTES) {
        throw schemaError(path, `is a fixed that needs a size from 1 to ${MAX_FIXED_BYTES}`);
      }
      return withLogicalType({ kind: 'bytes', name, size }, json, path);
    }
    const list = json.get('fields');
    const namespace = namespaceOf(name);
    const fields = Array.isArray(list) ? list.map((field) => this.readField(field, namespace, path)) : [];
    if (fields.every(({ type }) => type.kind === 'null')) {
      throw schemaError(path, 'is a record with no fields to store, which no column can hold');
    }
    const names = new Set<string>();
    for (const field of fields) {
      if (names.has(field.name)) throw schemaError(path, `has two fields named "${field.name}"`);
      names.add(field.name);
    }
    return { kind: 'record', name, fields };
  }

  private readField(json: ExactJson, namespace: string, recordPath: string): Field {
    const name = json instanceof Map ? json.get('name') : undefined;
    if (!(json instanceof Map) || typeof name !== 'string') throw schemaError(recordPath, 'has a field with no name');
    const path = recordPath === '' ? name : `${recordPath}.${name}`;
    if (!isName(name)) {
      throw schemaError(
        path,
        'needs a name of letters, digits and underscores; put the key of the events in "aliases"',
      );
    }
    const aliases = textList(json.get('aliases') ?? []);
    if (!aliases) throw schemaError(path, 'needs a list of strings as its aliases');
    const type = this.withAttributes(this.read(json.get('type'), namespace, path), json, 'field', path);
    const given = json.get('default');
    if (given !== undefined && !isPortableDefault(given, type)) json.delete('default');
    return { name, aliases, type, default: given, isExact: json.get('exact') === true };
  }
}

function textList(json: ExactJson | undefined): string[] | undefined {
  return Array.isArray(json) && json.every((item) => typeof item === 'string') ? json : undefined;
}
