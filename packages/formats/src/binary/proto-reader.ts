/** Protobuf's wire format as JSON. protobufjs only parses the .proto: its decoder drops unknown fields and rounds. */
import { viewOf } from '@pravega-stream-tools/base';
import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT } from '../json/ascii.ts';
import { timestampText } from '../json/value-text.ts';
import type { JsonWriter, ValueReader } from './json-writer.ts';
import { FieldIndex, type FoundFields, type Piece, WireType } from './proto-fields.ts';
import { isMessage, type ProtoField, type ProtoMessage, type ProtoType } from './proto-model.ts';
import { type ScalarReader, scalarReader } from './proto-scalars.ts';
import { inField, Undecodable, type Wire } from './wire.ts';

/** Appends the JSON of all that a message holds for one field, which may be nothing. */
type PiecesReader = (wire: Wire, pieces: readonly Piece[], json: JsonWriter, depth: number) => void;

export interface ProtoReading {
  /** A `Struct` becomes a string that holds its JSON, which is all that a column can take. */
  readonly structsAsText: boolean;
  onUnknownField(message: string, number: number): void;
}

const NONE: readonly Piece[] = [];
const NANOS_PER_SECOND = 1e9;
/** The years 1 to 9999, which are all that a Timestamp may have. */
const [MIN_SECONDS, MAX_SECONDS] = [-62_135_596_800, 253_402_300_799];

function wrongWireType({ wireType }: Piece): Undecodable {
  return new Undecodable(`has the wire type ${wireType}, which its type in the .proto file does not have`);
}

function enter(wire: Wire, piece: Piece, wireType: number): Wire {
  if (piece.wireType !== wireType) throw wrongWireType(piece);
  return wire.open(wire.bytes, piece.start, piece.end);
}

/** Of several values for one field the last counts, as in every protobuf parser. */
function lastOf({ wireType, read, zero }: ScalarReader): PiecesReader {
  return (wire, pieces, json) => {
    if (pieces.length === 0) return json.pushAscii(zero);
    for (const piece of pieces) enter(wire, piece, wireType);
    read(wire, json);
  };
}

function timestampJson(wire: Wire, { known }: FoundFields): string {
  const [seconds, nanos] = [0, 1].map((index) => {
    const piece = known[index]?.at(-1);
    return piece ? enter(wire, piece, WireType.varint).varint().signed : 0;
  }) as [number, number];
  if (seconds < MIN_SECONDS || seconds > MAX_SECONDS || nanos < 0 || nanos >= NANOS_PER_SECOND) {
    throw new Undecodable('is not a valid Timestamp');
  }
  const fraction = nanos === 0 ? '' : `.${String(NANOS_PER_SECOND + nanos).slice(1)}`.replace(/(000){1,2}$/, '');
  return `"${timestampText(BigInt(seconds), 1, false)}${fraction}Z"`;
}

class ReaderBuilder {
  private readonly options: ProtoReading;
  private readonly messages = new Map<ProtoMessage, PiecesReader>();

  constructor(options: ProtoReading) {
    this.options = options;
  }

  message(message: ProtoMessage): PiecesReader {
    const known = this.messages.get(message);
    if (known) return known;
    let read: PiecesReader;
    // A message may hold itself.
    this.messages.set(message, (wire, pieces, json, depth) => read(wire, pieces, json, depth));
    read = message.kind === 'message' ? this.object(message) : this.wellKnown(message);
    return read;
  }

  private finder(message: ProtoMessage, isClosed: boolean) {
    const index = new FieldIndex(message);
    return (wire: Wire, pieces: readonly Piece[], depth: number): FoundFields => {
      for (const piece of pieces) {
        if (piece.wireType !== WireType.length && piece.wireType !== WireType.group) throw wrongWireType(piece);
      }
      const found = index.find(wire, pieces, depth);
      if (!isClosed || !found.unknown) return found;
      throw new Undecodable(`has a field ${[...found.unknown.keys()][0]}, which ${message.name} does not have`);
    };
  }

  private object(message: ProtoMessage): PiecesReader {
    const find = this.finder(message, false);
    const fields = message.fields.map((field, index) => ({
      name: field.name,
      key: viewOf(Buffer.from(`${index === 0 ? '' : ','}"${field.name}":`)),
      read: this.field(field, message),
    }));
    return (wire, pieces, json, depth) => {
      const { known, unknown } = find(wire, pieces, depth);
      json.pushByte(OPEN_OBJECT);
      const first = json.length;
      for (let index = 0; index < fields.length; index++) {
        const { name, key, read } = fields[index]!;
        try {
          json.pushRange(key, 0, key.byteLength);
          read(wire, known[index] ?? NONE, json, depth + 1);
        } catch (fault) {
          throw inField(name, fault);
        }
      }
      for (const [number, parts] of unknown ?? []) {
        this.options.onUnknownField(message.name, number);
        json.pushAscii(`${json.length > first ? ',' : ''}"#${number}":"${Buffer.concat(parts).toString('base64')}"`);
      }
      json.pushByte(CLOSE_OBJECT);
    };
  }

  private wellKnown(message: ProtoMessage): PiecesReader {
    const find = this.finder(message, true);
    if (message.kind === 'timestamp') {
      return (wire, pieces, json, depth) => json.pushAscii(timestampJson(wire, find(wire, pieces, depth)));
    }
    const readers = message.fields.map((field) => this.field(field, message));
    return (wire, pieces, json, depth) => {
      const { known } = find(wire, pieces, depth);
      // Only a Value has several fields. They are a oneof, whose first is null.
      const index = readers.length === 1 ? 0 : known.findLastIndex((each, at) => each && at > 0);
      if (index < 0) json.pushAscii('null');
      else readers[index]!(wire, known[index] ?? NONE, json, depth + 1);
    };
  }

  private value(type: ProtoType, owner: ProtoMessage): PiecesReader {
    if (!isMessage(type)) return lastOf(scalarReader(type));
    const read = this.message(type);
    if (type.kind !== 'struct' || owner.kind === 'struct' || !this.options.structsAsText) return read;
    return (wire, pieces, json, depth) => {
      const start = json.length;
      read(wire, pieces, json, depth);
      json.pushText(JSON.stringify(json.cutText(start)));
    };
  }

  private field({ type, rule }: ProtoField, owner: ProtoMessage): PiecesReader {
    if (rule === 'map') return this.map(type as ProtoMessage, owner);
    if (rule === 'repeated') return this.list(type, owner);
    const read = this.value(type, owner);
    if (rule === 'implicit') return read;
    return (wire, pieces, json, depth) => {
      if (pieces.length > 0) read(wire, pieces, json, depth);
      else if (rule === 'optional') json.pushAscii('null');
      else throw new Undecodable('is required, and missing');
    };
  }

  private list(type: ProtoType, owner: ProtoMessage): PiecesReader {
    const readItem = this.value(type, owner);
    const scalar = isMessage(type) ? undefined : scalarReader(type);
    const readPacked = scalar?.wireType === WireType.length ? undefined : scalar?.read;
    return (wire, pieces, json, depth) => {
      json.pushByte(OPEN_ARRAY);
      const first = json.length;
      for (const piece of pieces) {
        if (readPacked && piece.wireType === WireType.length) {
          for (enter(wire, piece, WireType.length); wire.at < wire.end; readPacked(wire, json)) {
            if (json.length > first) json.pushByte(COMMA);
          }
        } else {
          if (json.length > first) json.pushByte(COMMA);
          readItem(wire, [piece], json, depth);
        }
      }
      json.pushByte(CLOSE_ARRAY);
    };
  }

  private map(entry: ProtoMessage, owner: ProtoMessage): PiecesReader {
    const find = this.finder(entry, true);
    const [readKey, readValue] = entry.fields.map(({ type }) => this.value(type, owner));
    return (wire, pieces, json, depth) => {
      const values = new Map<string, readonly Piece[]>();
      for (const piece of pieces) {
        const { known } = find(wire, [piece], depth);
        const start = json.length;
        readKey!(wire, known[0] ?? NONE, json, depth);
        const key = json.cutText(start);
        values.set(key.startsWith('"') ? key : `"${key}"`, known[1] ?? NONE);
      }
      json.pushByte(OPEN_OBJECT);
      const first = json.length;
      for (const [key, value] of values) {
        json.pushText(`${json.length > first ? ',' : ''}${key}:`);
        readValue!(wire, value, json, depth);
      }
      json.pushByte(CLOSE_OBJECT);
    };
  }
}

export function protoReader(message: ProtoMessage, options: ProtoReading): ValueReader {
  const read = new ReaderBuilder(options).message(message);
  return (wire, json) => {
    const { at: start, end } = wire;
    read(wire, [{ wireType: WireType.length, start, end }], json, 0);
    wire.open(wire.bytes, end, end);
  };
}
