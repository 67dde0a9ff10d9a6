/** Avro's binary encoding as the JSON that the row decoder reads back into the same values. */
import { type ExactJson, type ExactObject, viewOf } from '@pravega-stream-tools/base';
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT } from '../json/ascii.ts';
import { decimalText, signedInteger, uuidText } from '../json/value-text.ts';
import { type RecordType, type Schema, schemaError, type UnionType, type ValueType } from '../schema/types.ts';
import type { ValueReader } from './json-writer.ts';
import { inField, Undecodable, type Wire } from './wire.ts';

/** Twice what the largest precision needs, which leaves room for padding. */
const MAX_DECIMAL_BYTES = 64;
const MAP_WRAPPER = '{"map":';

const readNull: ValueReader = (_, json) => json.pushAscii('null');
const readInt: ValueReader = (wire, json) => json.pushAscii(String(wire.zigzag().int32));
const readLong: ValueReader = (wire, json) => json.pushAscii(wire.zigzag().signedText);
const readString: ValueReader = (wire, json) => json.pushString(wire, lengthIn(wire));

function lengthIn(wire: Wire): number {
  const length = wire.zigzag().signed;
  if (length < 0) throw new Undecodable('has a negative length');
  return length;
}

function nextBytes(wire: Wire, size: number | undefined): Buffer {
  return wire.bytes.subarray(wire.take(size ?? lengthIn(wire)), wire.at);
}

/** Reads an index, and then what it picks. */
function choiceReader(choices: readonly ValueReader[], what: string): ValueReader {
  return (wire, json) => {
    const read = choices[wire.zigzag().signed];
    if (!read) throw new Undecodable(`has the index ${wire.signedText}, and the schema has ${choices.length} ${what}`);
    read(wire, json);
  };
}

/** Every item takes a byte at least, since a schema has no array of nulls, so a wrong count soon meets the end. */
function blocksReader(readItem: ValueReader, open: number, close: number): ValueReader {
  return (wire, json) => {
    json.pushByte(open);
    const first = json.length;
    for (let count = wire.zigzag().signed; count !== 0; count = wire.zigzag().signed) {
      const end = count < 0 ? lengthIn(wire) + wire.at : undefined;
      for (let left = Math.abs(count); left > 0; left--) {
        if (json.length > first) json.pushByte(COMMA);
        readItem(wire, json);
      }
      if (end !== undefined && end !== wire.at) throw new Undecodable('has a block that is not of its stated size');
    }
    json.pushByte(close);
  };
}

function wrapped(read: ValueReader, { name }: ValueType): ValueReader {
  const opening = `{${JSON.stringify(name)}:`;
  return (wire, json) => {
    json.pushText(opening);
    read(wire, json);
    json.pushByte(CLOSE_OBJECT);
  };
}

/** An optional map whose key is `map` would pass for a wrapper, and so gets one. */
function optionalMapReader(read: ValueReader): ValueReader {
  return (wire, json) => {
    const start = json.length;
    read(wire, json);
    const head = json.bytes.toString('latin1', start, Math.min(json.length, start + MAP_WRAPPER.length));
    if (head === MAP_WRAPPER) json.pushText(`${MAP_WRAPPER}${json.cutText(start)}}`);
  };
}

/** The row decoder takes `{"long":1}` for a record, if the union has one that this would fill. */
function refuseAmbiguity({ branches }: UnionType, path: string): void {
  for (const record of branches.filter((branch) => branch.kind === 'record')) {
    const needed = record.fields.filter(
      ({ type, default: given }) =>
        given === undefined && type.kind !== 'null' && !(type.kind === 'union' && type.isNullable),
    );
    for (const field of record.fields.filter((each) => needed.every((other) => other === each))) {
      const twin = branches.find(({ name }) => name === field.name || field.aliases.includes(name));
      if (!twin) continue;
      throw schemaError(path, `is a union in which ${twin.name} names both a type and a field of ${record.name}`);
    }
  }
}

/** Walks the schema's JSON beside its types, since only the JSON says where in a union null stands. */
class ReaderBuilder {
  private readonly records = new Map<string, ValueReader>();

  build(type: ValueType, definition: ExactJson, path: string): ValueReader {
    switch (type.kind) {
      case 'null':
        return readNull;
      case 'boolean':
        return (wire, json) => json.pushBoolean(wire.bytes[wire.take(1)]!);
      case 'int':
      case 'date':
        return readInt;
      case 'long':
      case 'time':
      case 'timestamp':
        return readLong;
      case 'float':
        return (wire, json) => json.pushFloat(wire);
      case 'double':
        return (wire, json) => json.pushDouble(wire);
      case 'string':
        return readString;
      case 'bytes':
        return (wire, json) => json.pushByteString(wire, type.size ?? lengthIn(wire));
      case 'uuid':
        return type.size ? (wire, json) => json.pushAscii(`"${uuidText(nextBytes(wire, type.size))}"`) : readString;
      case 'decimal':
        return (wire, json) => {
          const bytes = nextBytes(wire, type.size);
          if (bytes.length > (type.size ?? MAX_DECIMAL_BYTES)) throw new Undecodable('is too long for a decimal');
          json.pushAscii(decimalText(signedInteger(bytes), type.scale));
        };
      case 'enum': {
        const symbols = type.symbols.map((symbol) => JSON.stringify(symbol));
        return choiceReader(
          symbols.map((symbol) => (_, json) => json.pushText(symbol)),
          'symbols',
        );
      }
      case 'array': {
        const readItem = this.build(type.items, (definition as ExactObject).get('items')!, `${path}[]`);
        return blocksReader(readItem, OPEN_ARRAY, CLOSE_ARRAY);
      }
      case 'map': {
        const readValue = this.build(type.values, (definition as ExactObject).get('values')!, `${path}{}`);
        const readEntry: ValueReader = (wire, json) => {
          readString(wire, json);
          json.pushByte(COLON);
          readValue(wire, json);
        };
        return blocksReader(readEntry, OPEN_OBJECT, CLOSE_OBJECT);
      }
      case 'union':
        return this.buildUnion(type, definition as ExactJson[], path);
      case 'record':
        return this.records.get(type.name) ?? this.buildRecord(type, definition as ExactObject, path);
    }
  }

  private buildUnion(union: UnionType, definitions: readonly ExactJson[], path: string): ValueReader {
    const needsWrappers = union.branches.length > 1;
    if (needsWrappers) refuseAmbiguity(union, path);
    const branches = [...union.branches];
    const readers = definitions.map((definition) => {
      if ((definition instanceof Map ? definition.get('type') : definition) === 'null') return readNull;
      const branch = branches.shift()!;
      const read = this.build(branch, definition, path);
      if (needsWrappers) return wrapped(read, branch);
      return branch.kind === 'map' ? optionalMapReader(read) : read;
    });
    return choiceReader(readers, 'types in that union');
  }

  private buildRecord(record: RecordType, definition: ExactObject, path: string): ValueReader {
    const definitions = definition.get('fields') as ExactObject[];
    const fields = record.fields.map(({ name, type }, index) => ({
      name,
      key: viewOf(Buffer.from(`${index === 0 ? '{' : ','}${JSON.stringify(name)}:`)),
      read: this.build(type, definitions[index]!.get('type')!, path === '' ? name : `${path}.${name}`),
    }));
    const readRecord: ValueReader = (wire, json) => {
      for (const { name, key, read } of fields) {
        try {
          json.pushRange(key, 0, key.byteLength);
          read(wire, json);
        } catch (fault) {
          throw inField(name, fault);
        }
      }
      json.pushByte(CLOSE_OBJECT);
    };
    this.records.set(record.name, readRecord);
    return readRecord;
  }
}

export function avroReader({ root, json }: Schema): ValueReader {
  return new ReaderBuilder().build(root, json, '');
}
