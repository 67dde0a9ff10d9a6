import { viewOf } from '@pravega-stream-tools/base';
import { OPEN_OBJECT } from './ascii.ts';
import { END_OF_OBJECT, KeyPredictor } from './key-predictor.ts';
import { jsonProblem, skipSpace, skipValueByWords } from './scanner.ts';

const PREDICTED_MEMBERS = 256;

/**
 * Finds named top-level fields in events, and checks on the way that each event is one valid JSON object. It allocates
 * nothing for a good event. Of duplicate keys the last wins, as in `JSON.parse`.
 */
export class FieldFinder {
  /** After `find`, the value of field `i` is `bytes[starts[i], ends[i])`, with a string's quotes. -1 when absent. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Why the last `find` gave false. */
  problem = '';
  private readonly keys: KeyPredictor;
  /** For each name, where it first stands in the list, which may repeat one. */
  private readonly firstIndexes: Int32Array | undefined;
  private bytes: Uint8Array = Buffer.alloc(0);
  private view: DataView = viewOf(this.bytes);

  constructor(names: readonly string[]) {
    this.starts = new Int32Array(names.length);
    this.ends = new Int32Array(names.length);
    this.keys = new KeyPredictor(names, PREDICTED_MEMBERS);
    const repeats = new Set(names).size < names.length;
    this.firstIndexes = repeats ? Int32Array.from(names, (name) => names.indexOf(name)) : undefined;
  }

  find(bytes: Uint8Array, start: number, end: number): boolean {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = viewOf(bytes);
    }
    const { starts, ends, keys, view, firstIndexes } = this;
    for (let i = 0; i < starts.length; i++) starts[i] = ends[i] = -1;
    let at = skipSpace(bytes, start, end);
    if (at >= end || bytes[at] !== OPEN_OBJECT) return this.fail(start, end);
    for (let position = 0; ; position++) {
      const value = keys.next(bytes, view, at, end, position);
      if (value < 0) return this.fail(start, end);
      at = value;
      if (keys.member === END_OF_OBJECT) break;
      at = skipValueByWords(bytes, view, at, end, 1);
      if (at < 0) return this.fail(start, end);
      if (keys.member >= 0) {
        starts[keys.member] = value;
        ends[keys.member] = at;
      }
    }
    for (let i = 0; firstIndexes !== undefined && i < firstIndexes.length; i++) {
      starts[i] = starts[firstIndexes[i]!]!;
      ends[i] = ends[firstIndexes[i]!]!;
    }
    return skipSpace(bytes, at, end) === end || this.fail(start, end);
  }

  private fail(start: number, end: number): false {
    this.problem = jsonProblem(this.bytes, start, end) ?? 'the event is not a JSON object';
    return false;
  }
}

const WRAPPER = /^\{\s*"(?:string|int|long|float|double|boolean)"\s*:\s*("(?:[^"\\]|\\.)*"|[-+.\w]+)\s*\}$/;
/** No longer value makes a folder name or a time. */
const MAX_WRAPPER_LENGTH = 2048;

/** Avro's JSON writes a nullable field as `{"string":"x"}`. This gives the JSON inside, and any other JSON as it is. */
export function unwrapUnion(json: string): string {
  return (json.length <= MAX_WRAPPER_LENGTH && WRAPPER.exec(json)?.[1]) || json;
}
