import { gunzipSync, gzipSync } from 'node:zlib';
import { PravegaError, reasonOf } from './errors.ts';
import {
  formatStreamName,
  parseStreamName,
  type StreamName,
  segmentEpoch,
  segmentIdOf,
  segmentNumber,
} from './names.ts';

/** A position in a stream: an offset for each of a set of segments that together cover all routing keys. */
export interface StreamCut {
  readonly stream: StreamName;
  /** By segment id. Java's reader groups write -1 in an end cut to mean the whole segment. */
  readonly offsets: ReadonlyMap<bigint, bigint>;
}

/** Room for more than 100,000 segments, and a bound on what a short text can inflate to. */
const MAX_CUT_BYTES = 4 * 1024 * 1024;

/** The text that Java's `StreamCut.asText` gives and `StreamCut.from` takes. As in Java, equal cuts can differ in it. */
export function formatStreamCut(cut: StreamCut): string {
  const ids = [...cut.offsets.keys()];
  const lists = [ids.map(segmentNumber), ids.map(segmentEpoch), ids.map((id) => cut.offsets.get(id))];
  const zipped = gzipSync(['0', formatStreamName(cut.stream), ...lists.map((list) => list.join(','))].join(':'));
  // The header's operating system byte: with "unknown", the text is the same everywhere.
  zipped[9] = 0xff;
  return zipped.toString('base64');
}

/** Gives undefined for `UNBOUNDED`. */
export function parseStreamCut(text: string): StreamCut | undefined {
  if (text.trim() === 'UNBOUNDED') return undefined;
  try {
    return decode(gunzipSync(Buffer.from(text, 'base64'), { maxOutputLength: MAX_CUT_BYTES }).toString());
  } catch (cause) {
    throw new PravegaError(
      'invalid-argument',
      `${JSON.stringify(text.slice(0, 60))} is not a stream cut (${reasonOf(cause)}). A cut is UNBOUNDED, or Base64 text that begins with H4sI.`,
      { cause },
    );
  }
}

function decode(plain: string): StreamCut {
  const parts = plain.split(':');
  if (parts.length !== 5) throw new Error('it does not have five parts');
  const numbers = integers(parts[2]!, 0n, 2n ** 31n);
  const epochs = integers(parts[3]!, 0n, 2n ** 31n);
  const positions = integers(parts[4]!, -(2n ** 63n), 2n ** 63n);
  if (numbers.length !== epochs.length || numbers.length !== positions.length) {
    throw new Error('its lists differ in length');
  }
  const offsets = new Map(numbers.map((number, i) => [segmentIdOf(Number(number), Number(epochs[i])), positions[i]!]));
  if (offsets.size !== numbers.length) throw new Error('it names a segment twice');
  return { stream: parseStreamName(parts[1]!), offsets };
}

function integers(list: string, min: bigint, limit: bigint): bigint[] {
  return list.split(',').map((item) => {
    const value = /^\s*-?\d{1,19}\s*$/.test(item) ? BigInt(item) : limit;
    if (value < min || value >= limit) throw new Error('it holds an invalid number');
    return value;
  });
}
