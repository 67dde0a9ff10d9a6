import { messageOf, UsageError } from '@pravega-stream-tools/base';
import protobuf from 'protobufjs';
import { asBuffer, type Codec, decodeText } from './codec.ts';

/** protobufjs has these built in. */
type WellKnown = { get(file: string): protobuf.INamespace | null };

const INTEGER_TYPE = /^(u|s)?(int|fixed)(32|64)$/;

function parseMessageType(proto: string, message: string): protobuf.Type {
  try {
    const { root, imports = [] } = protobuf.parse(proto, { keepCase: true });
    for (const file of imports) {
      const known = (protobuf.common as WellKnown).get(file);
      if (!known) throw new Error(`it imports ${file}; put that file's messages into the same text`);
      root.addJSON(known.nested!);
    }
    const type = root.resolveAll().lookupType(message);
    checkMapKeys(type, new Set());
    return type;
  } catch (error) {
    throw new UsageError(`The codec's .proto text cannot be used: ${messageOf(error)}.`, { cause: error });
  }
}

/** protobufjs garbles 64-bit keys, and writes the key "false" as true. */
function checkMapKeys(type: protobuf.Type, seen: Set<protobuf.Type>): void {
  seen.add(type);
  for (const field of type.fieldsArray) {
    if (field instanceof protobuf.MapField && /64$|^bool$/.test(field.keyType)) {
      throw new Error(`the map ${field.name} has ${field.keyType} keys; declare it as a repeated key and value`);
    }
    if (field.resolvedType instanceof protobuf.Type && !seen.has(field.resolvedType)) {
      checkMapKeys(field.resolvedType, seen);
    }
  }
}

function fitsScalar(type: string, value: unknown): boolean {
  const [, sign, family, bits] = INTEGER_TYPE.exec(type) ?? [];
  if (bits) {
    if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) return false;
    const exact = BigInt(value as bigint | number);
    const isUnsigned = sign === 'u' || (family === 'fixed' && !sign);
    return exact === (isUnsigned ? BigInt.asUintN : BigInt.asIntN)(Number(bits), exact);
  }
  if (type === 'bytes') return value instanceof Uint8Array;
  return typeof value === (type === 'string' ? 'string' : type === 'bool' ? 'boolean' : 'number');
}

function isObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

function checkItem({ type, resolvedType }: protobuf.FieldBase, value: unknown, path: string): void {
  if (resolvedType instanceof protobuf.Type) {
    checkMessage(resolvedType, value, path);
    return;
  }
  const isName = resolvedType && typeof value === 'string' && Object.hasOwn(resolvedType.values, value);
  if (!isName && !fitsScalar(resolvedType ? 'int32' : type, value)) throw new Error(`${path} is not a valid ${type}`);
}

/** protobufjs wraps, rounds or drops whatever does not fit, and its own check knows no bigint. */
function checkMessage(type: protobuf.Type, message: unknown, path: string): void {
  if (!isObject(message)) throw new Error(`${path} must be an object`);
  const isSet = (name: string): boolean => message[name] !== undefined && message[name] !== null;
  for (const name of Object.keys(message).filter(isSet)) {
    if (!Object.hasOwn(type.fields, name)) throw new Error(`${path} has no field ${JSON.stringify(name)}`);
    const [field, value, place] = [type.fields[name]!, message[name], `${path}.${name}`];
    if (field.repeated && !Array.isArray(value)) throw new Error(`${place} must be an array`);
    if (field instanceof protobuf.MapField) {
      if (!isObject(value)) throw new Error(`${place} must be an object`);
      const fits = field.keyType === 'string' || Object.keys(value).every((key) => fitsScalar(field.keyType, +key));
      if (!fits) throw new Error(`${place} has a key that is not a valid ${field.keyType}`);
    }
    for (const item of field.repeated || field.map ? Object.values(value!) : [value]) checkItem(field, item, place);
  }
  const missing = type.fieldsArray.find((field) => field.required && !isSet(field.name));
  if (missing) throw new Error(`${path}.${missing.name} is required`);
  const crowded = type.oneofsArray.find(({ oneof }) => oneof.filter(isSet).length > 1);
  if (crowded) throw new Error(`${path} may have only one of ${crowded.oneof.join(', ')}`);
}

/** The usual reader accepts a string that is cut short, and replaces invalid UTF-8. */
class StrictReader extends protobuf.Reader {
  override string(): string {
    return decodeText(this.bytes());
  }
}

export function protobufCodec(proto: string, message: string): Codec<unknown> {
  const type = parseMessageType(proto, message);
  return {
    decode: (event) =>
      type.toObject(type.decode(new StrictReader(asBuffer(event))), { longs: BigInt, enums: String, defaults: true }),
    encode(value) {
      checkMessage(type, value, type.name);
      return asBuffer(type.encode(type.fromObject(value as object)).finish());
    },
  };
}
