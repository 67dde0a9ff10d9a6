import { createHash, randomBytes } from 'node:crypto';
import { damagedState, newerState } from './state-errors.ts';

/** Covers the entry layout below and the JSON of every record. docs/state-format.md describes both. */
export const STATE_FORMAT_VERSION = 2;

const MAGIC = Buffer.from('PSTL');
const RECORD_ID_BYTES = 8;
const CHECKSUM_BYTES = 16;
const [VERSION_AT, RECORD_ID_AT, PART_AT, PART_COUNT_AT, BODY_AT] = [4, 6, 14, 18, 22];
const PART_BYTES = 4 * 1024 * 1024;

/** Stored stage and sink states, by name. */
export type Blobs = ReadonlyMap<string, Uint8Array>;

export interface LogRecord<R> {
  readonly value: R;
  readonly blobs: Blobs;
  /** The oldest format whose readers act rightly on it, by default 1. Writing no newer one keeps a rollback possible. */
  readonly version?: number;
}

/** One entry's share of a record. */
export interface RecordPart {
  readonly recordId: string;
  readonly index: number;
  readonly count: number;
  readonly body: Buffer;
}

function checksum(bytes: Uint8Array): Buffer {
  return createHash('sha256').update(bytes).digest().subarray(0, CHECKSUM_BYTES);
}

/** Fills `target` with the pieces' bytes from offset `from` on. Joining them first would hold a large state twice. */
function copyStretch(pieces: readonly Uint8Array[], from: number, target: Buffer): void {
  let filled = 0;
  for (const piece of pieces) {
    const stretch = piece.subarray(from, from + target.length - filled);
    target.set(stretch, filled);
    filled += stretch.length;
    from = Math.max(0, from - piece.length);
  }
}

export function* encodeRecord<R>({ value, blobs, version = 1 }: LogRecord<R>): Generator<Buffer> {
  const sizes = [...blobs].map(([name, bytes]) => [name, bytes.length]);
  const pieces = [Buffer.from(`${JSON.stringify({ value, blobs: sizes })}\n`), ...blobs.values()];
  const bodyBytes = pieces.reduce((sum, piece) => sum + piece.length, 0);
  const recordId = randomBytes(RECORD_ID_BYTES);
  const count = Math.ceil(bodyBytes / PART_BYTES);
  for (let index = 0; index < count; index++) {
    const from = index * PART_BYTES;
    const entry = Buffer.allocUnsafe(BODY_AT + Math.min(PART_BYTES, bodyBytes - from) + CHECKSUM_BYTES);
    MAGIC.copy(entry);
    entry.writeUInt16BE(version, VERSION_AT);
    recordId.copy(entry, RECORD_ID_AT);
    entry.writeUInt32BE(index, PART_AT);
    entry.writeUInt32BE(count, PART_COUNT_AT);
    copyStretch(pieces, from, entry.subarray(BODY_AT, -CHECKSUM_BYTES));
    checksum(entry.subarray(0, -CHECKSUM_BYTES)).copy(entry, entry.length - CHECKSUM_BYTES);
    yield entry;
  }
}

export function decodePart(bytes: Uint8Array, id: string, location: string): RecordPart {
  const entry = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (entry.length < RECORD_ID_AT || !entry.subarray(0, MAGIC.length).equals(MAGIC)) {
    throw damagedState(location, `entry ${id} is not a state record`);
  }
  // Before the checksum, which a newer format may place elsewhere.
  const version = entry.readUInt16BE(VERSION_AT);
  if (version > STATE_FORMAT_VERSION) throw newerState(location, version, STATE_FORMAT_VERSION);
  if (!checksum(entry.subarray(0, -CHECKSUM_BYTES)).equals(entry.subarray(-CHECKSUM_BYTES))) {
    throw damagedState(location, `entry ${id} does not match its checksum`);
  }
  return {
    recordId: entry.toString('hex', RECORD_ID_AT, PART_AT),
    index: entry.readUInt32BE(PART_AT),
    count: entry.readUInt32BE(PART_COUNT_AT),
    body: entry.subarray(BODY_AT, -CHECKSUM_BYTES),
  };
}

export function joinParts<R>(parts: readonly RecordPart[]): LogRecord<R> {
  const body = Buffer.concat(parts.map((part) => part.body));
  let offset = body.indexOf('\n') + 1;
  const head = JSON.parse(body.toString('utf8', 0, offset)) as { value: R; blobs: [string, number][] };
  const blobs = new Map<string, Uint8Array>();
  for (const [name, size] of head.blobs) {
    blobs.set(name, body.subarray(offset, offset + size));
    offset += size;
  }
  return { value: head.value, blobs };
}
