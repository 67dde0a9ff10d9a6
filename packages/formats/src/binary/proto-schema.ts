import { type Json, UsageError } from '@pravega-stream-tools/base';
import type { ProtoField, ProtoMessage, ProtoType } from './proto-model.ts';

/** Avro has no unsigned types, and 20 digits hold any of 64 bits. */
const UNSIGNED_LONG = { type: 'bytes', logicalType: 'decimal', precision: 20, scale: 0 };

class SchemaWriter {
  /** A message is false here until its last field has been written. */
  private readonly written = new Map<string, boolean>();

  type(type: ProtoType, path: string): Json {
    switch (type.kind) {
      case 'int32':
      case 'sint32':
      case 'sfixed32':
        return 'int';
      case 'uint32':
      case 'fixed32':
      case 'int64':
      case 'sint64':
      case 'sfixed64':
        return 'long';
      case 'uint64':
      case 'fixed64':
        return UNSIGNED_LONG;
      case 'bool':
        return 'boolean';
      // An enum must also hold the numbers that a later .proto file names.
      case 'enum':
      case 'struct':
        return 'string';
      case 'timestamp':
        return { type: 'long', logicalType: 'timestamp-nanos' };
      case 'wrapper':
        return this.type(type.fields[0]!.type, path);
      case 'message':
        // No column holds a record without fields, and an empty map reads the same.
        return type.fields.length === 0 && path !== '' ? { type: 'map', values: 'string' } : this.record(type, path);
      default:
        return type.kind;
    }
  }

  private record(message: ProtoMessage, path: string): Json {
    // Avro puts a name with no dot into the namespace of the record around it.
    const name = `protobuf.${message.name}`;
    if (this.written.get(name)) return name;
    if (this.written.has(name)) {
      throw new UsageError(
        `No schema can be derived from the .proto file: the field ${path} holds ${message.name} inside itself, and columns cannot recurse. ` +
          'Give an Avro schema of the depth that you need in --avroSchemaFile, or give stream-to-parquet --inferSchema.',
      );
    }
    this.written.set(name, false);
    const fields = message.fields.map((field) => this.field(field, path === '' ? field.name : `${path}.${field.name}`));
    this.written.set(name, true);
    return { type: 'record', name, fields };
  }

  private field({ name, type, rule }: ProtoField, path: string): Json {
    if (rule === 'map') {
      return { name, type: { type: 'map', values: this.type((type as ProtoMessage).fields[1]!.type, path) } };
    }
    const avro = this.type(type, path);
    if (rule === 'repeated') return { name, type: { type: 'array', items: avro } };
    return rule === 'optional' ? { name, type: ['null', avro], default: null } : { name, type: avro };
  }
}

/** The text of the Avro schema that a message's JSON fits. */
export function avroSchemaOf(message: ProtoMessage): string {
  return `${JSON.stringify(new SchemaWriter().type(message, ''), undefined, 2)}\n`;
}
