import type { ValueReader } from './json-writer.ts';
import { WireType } from './proto-fields.ts';
import type { ProtoEnum, ProtoScalar } from './proto-model.ts';
import { Undecodable } from './wire.ts';

export interface ScalarReader {
  readonly wireType: number;
  /** Text and bytes run to the end of the wire. */
  readonly read: ValueReader;
  /** The JSON of a field that is left out. */
  readonly zero: string;
}

const scalar = (wireType: number, read: ValueReader, zero = '0'): ScalarReader => ({ wireType, read, zero });

/** Protobuf's parsers cut a wider integer down to the field's type. Here it is refused, since that changes it. */
const SCALARS: Readonly<Record<ProtoScalar, ScalarReader>> = {
  int32: scalar(WireType.varint, (wire, json) => json.pushAscii(String(wire.varint().int32))),
  sint32: scalar(WireType.varint, (wire, json) => json.pushAscii(String(wire.zigzag().int32))),
  uint32: scalar(WireType.varint, (wire, json) => {
    if (wire.varint().high !== 0) throw new Undecodable('has an integer of more than 32 bits');
    json.pushAscii(String(wire.low));
  }),
  int64: scalar(WireType.varint, (wire, json) => json.pushAscii(wire.varint().signedText)),
  sint64: scalar(WireType.varint, (wire, json) => json.pushAscii(wire.zigzag().signedText)),
  uint64: scalar(WireType.varint, (wire, json) => json.pushAscii(wire.varint().unsignedText)),
  bool: scalar(WireType.varint, (wire, json) => json.pushBoolean(wire.varint().unsigned), 'false'),
  fixed32: scalar(WireType.fixed32, (wire, json) => json.pushAscii(String(wire.view.getUint32(wire.take(4), true)))),
  sfixed32: scalar(WireType.fixed32, (wire, json) => json.pushAscii(String(wire.view.getInt32(wire.take(4), true)))),
  float: scalar(WireType.fixed32, (wire, json) => json.pushFloat(wire)),
  fixed64: scalar(WireType.fixed64, (wire, json) => json.pushAscii(wire.fixed64().unsignedText)),
  sfixed64: scalar(WireType.fixed64, (wire, json) => json.pushAscii(wire.fixed64().signedText)),
  double: scalar(WireType.fixed64, (wire, json) => json.pushDouble(wire)),
  string: scalar(WireType.length, (wire, json) => json.pushString(wire, wire.end - wire.at), '""'),
  bytes: scalar(WireType.length, (wire, json) => json.pushByteString(wire, wire.end - wire.at), '""'),
};

export function scalarReader(type: { readonly kind: ProtoScalar } | ProtoEnum): ScalarReader {
  if (type.kind !== 'enum') return SCALARS[type.kind];
  const textOf = (number: number): string => `"${type.names.get(number) ?? number}"`;
  return scalar(WireType.varint, (wire, json) => json.pushAscii(textOf(wire.varint().int32)), textOf(0));
}
