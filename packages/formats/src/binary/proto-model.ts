/** What decoding and the derived schema need to know of a message, and no more. */
import protobuf from 'protobufjs';
import { fullNameOf } from './load-proto.ts';

export type ProtoScalar =
  `${'' | 'u' | 's'}int${32 | 64}` | `${'' | 's'}fixed${32 | 64}` | 'float' | 'double' | 'bool' | 'string' | 'bytes';

export interface ProtoEnum {
  readonly kind: 'enum';
  /** Of two names for a number, the first. */
  readonly names: ReadonlyMap<number, string>;
}

export interface ProtoMessage {
  /** All but `message` are Google's well-known types, which stand for one value. `struct` is any JSON. */
  readonly kind: 'message' | 'timestamp' | 'wrapper' | 'struct';
  readonly name: string;
  readonly fields: readonly ProtoField[];
}

export type ProtoType = { readonly kind: ProtoScalar } | ProtoEnum | ProtoMessage;

export interface ProtoField {
  readonly name: string;
  readonly number: number;
  /** For a map, its entry: a message of the key and the value. */
  readonly type: ProtoType;
  /** An `implicit` field that is absent has its type's zero, and an `optional` one is null. */
  readonly rule: 'implicit' | 'optional' | 'required' | 'repeated' | 'map';
  readonly oneof?: string | undefined;
}

export function isMessage(type: ProtoType): type is ProtoMessage {
  return 'fields' in type;
}

function kindOf(name: string): ProtoMessage['kind'] {
  if (name === 'google.protobuf.Timestamp') return 'timestamp';
  if (/^google\.protobuf\.(Struct|Value|ListValue)$/.test(name)) return 'struct';
  return /^google\.protobuf\.(U?Int(32|64)|Float|Double|Bool|String|Bytes)Value$/.test(name) ? 'wrapper' : 'message';
}

class ModelBuilder {
  private readonly messages = new Map<protobuf.Type, ProtoMessage>();

  message(type: protobuf.Type): ProtoMessage {
    const known = this.messages.get(type);
    if (known) return known;
    const name = fullNameOf(type);
    const message = { kind: kindOf(name), name, fields: [] as ProtoField[] };
    this.messages.set(type, message);
    for (const field of type.fieldsArray) message.fields.push(this.field(field, name));
    return message;
  }

  private field(field: protobuf.Field, owner: string): ProtoField {
    // An extension is named by its whole path, with dots.
    const name = field.name.replace(/^\./, '').replaceAll('.', '_');
    const [number, type] = [field.id, this.typeOf(field.resolve() as protobuf.Field)];
    if (field instanceof protobuf.MapField) {
      const fields: ProtoField[] = [
        { name: 'key', number: 1, type: { kind: field.keyType as ProtoScalar }, rule: 'implicit' },
        { name: 'value', number: 2, type, rule: 'implicit' },
      ];
      return { name, number, rule: 'map', type: { kind: 'message', name: `an entry of ${owner}.${name}`, fields } };
    }
    if (field.repeated || field.required) return { name, number, type, rule: field.repeated ? 'repeated' : 'required' };
    const rule = field.hasPresence || isMessage(type) ? 'optional' : 'implicit';
    return { name, number, type, rule, oneof: field.partOf?.name };
  }

  private typeOf({ type, resolvedType }: protobuf.Field): ProtoType {
    if (resolvedType instanceof protobuf.Type) return this.message(resolvedType);
    if (!resolvedType) return { kind: type as ProtoScalar };
    const names = Object.entries(resolvedType.values).map(([name, number]) => [number, name] as const);
    return { kind: 'enum', names: new Map(names.reverse()) };
  }
}

/** An event is an object of its fields, even if it is of a well-known type. */
export function modelOf(type: protobuf.Type): ProtoMessage {
  return { ...new ModelBuilder().message(type), kind: 'message' };
}

/** All that decides a message's JSON, as text. Comments, options and unrelated messages have no part in it. */
export function describeModel(root: ProtoMessage): string {
  const messages = new Set([root]);
  const lines: string[] = [];
  for (const message of messages) {
    for (const { name, number, rule, type } of message.fields) {
      if (isMessage(type)) messages.add(type);
      const typeText = isMessage(type) ? type.name : type.kind === 'enum' ? [...type.names].join() : type.kind;
      lines.push(`${message.name} ${number} ${name} ${rule} ${typeText}`);
    }
  }
  return lines.join('\n');
}
