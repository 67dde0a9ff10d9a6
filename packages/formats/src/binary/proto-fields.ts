/** Finds the fields in a protobuf message, which may come in any order and more than once. */
import type { ProtoMessage } from './proto-model.ts';
import { inField, Undecodable, type Wire } from './wire.ts';

export const WireType = { varint: 0, fixed64: 1, length: 2, group: 3, groupEnd: 4, fixed32: 5 } as const;

/** Protobuf's own parsers stop at 100. With an array at each level, this stays within what JSON may have. */
export const MAX_MESSAGE_DEPTH = 60;

/** One value on the wire, without its tag or length. */
export interface Piece {
  readonly wireType: number;
  readonly start: number;
  readonly end: number;
}

export interface FoundFields {
  /** By the field's index in its message. */
  readonly known: (Piece[] | undefined)[];
  /** By the field's number, each with its tag. */
  unknown: Map<number, Buffer[]> | undefined;
}

export function checkDepth(depth: number): void {
  if (depth > MAX_MESSAGE_DEPTH) throw new Undecodable(`is nested more than ${MAX_MESSAGE_DEPTH} messages deep`);
}

function nextTag(wire: Wire): number {
  const { low, high } = wire.varint();
  if (high !== 0 || low < 8 || (low & 7) > WireType.fixed32) throw new Undecodable('has a tag that no field can have');
  return low;
}

function nextPiece(wire: Wire, tag: number, depth: number): Piece {
  const wireType = tag & 7;
  let start = wire.at;
  if (wireType === WireType.varint) wire.varint();
  else if (wireType === WireType.length) start = wire.take(wire.varint().unsigned);
  else if (wireType === WireType.group) return { wireType, start, end: groupEnd(wire, tag, depth + 1) };
  else if (wireType === WireType.groupEnd) throw new Undecodable('ends a group that it never began');
  else wire.take(wireType === WireType.fixed32 ? 4 : 8);
  return { wireType, start, end: wire.at };
}

function groupEnd(wire: Wire, openingTag: number, depth: number): number {
  checkDepth(depth);
  for (;;) {
    const end = wire.at;
    const tag = nextTag(wire);
    if (tag === openingTag + 1) return end;
    nextPiece(wire, tag, depth);
  }
}

export class FieldIndex {
  private readonly message: ProtoMessage;
  private readonly indexes: Map<number, number>;
  /** For each field, the others of its oneof. */
  private readonly rivals: readonly (readonly number[])[];

  constructor(message: ProtoMessage) {
    const { fields } = message;
    this.message = message;
    this.indexes = new Map(fields.map(({ number }, index) => [number, index]));
    this.rivals = fields.map(({ oneof }, index) =>
      oneof === undefined
        ? []
        : [...fields.keys()].filter((other) => other !== index && fields[other]!.oneof === oneof),
    );
  }

  /** A message that comes in several pieces is, by protobuf's rules, those pieces end to end. */
  find(wire: Wire, pieces: readonly Piece[], depth: number): FoundFields {
    checkDepth(depth);
    const found: FoundFields = { known: new Array(this.rivals.length), unknown: undefined };
    for (const { start, end } of pieces) {
      wire.open(wire.bytes, start, end);
      while (wire.at < end) this.addNext(wire, found, depth);
    }
    return found;
  }

  private addNext(wire: Wire, found: FoundFields, depth: number): void {
    const start = wire.at;
    const tag = nextTag(wire);
    const number = tag >>> 3;
    const index = this.indexes.get(number);
    let piece: Piece;
    try {
      piece = nextPiece(wire, tag, depth);
    } catch (fault) {
      throw inField(index === undefined ? `#${number}` : this.message.fields[index]!.name, fault);
    }
    if (index === undefined) {
      found.unknown ??= new Map();
      if (!found.unknown.has(number)) found.unknown.set(number, []);
      found.unknown.get(number)!.push(wire.bytes.subarray(start, wire.at));
      return;
    }
    const { known } = found;
    if (known[index]) known[index].push(piece);
    else known[index] = [piece];
    for (const rival of this.rivals[index]!) known[rival] = undefined;
  }
}
