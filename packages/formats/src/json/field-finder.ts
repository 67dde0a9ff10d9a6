import { viewOf } from '@pravega-stream-tools/base';
import { OPEN_OBJECT } from './ascii.ts';
import { firstSteps, type PathStep } from './field-path.ts';
import { END_OF_OBJECT, KeyPredictor } from './key-predictor.ts';
import { jsonProblem, MAX_JSON_DEPTH, skipSpace, skipValueByWords } from './scanner.ts';

const PREDICTED_MEMBERS = 256;

/** A path such as `meta.site`, or a top-level key whose dots mean nothing. */
export type WantedField = string | { readonly key: string };

/**
 * Finds fields in events in one pass, and checks on the way that each event is one valid JSON object. It allocates
 * nothing for a good event. Of duplicate keys the last wins, as in `JSON.parse`.
 */
export class FieldFinder {
  /** After `find`, the value of field `i` is `bytes[starts[i], ends[i])`, with a string's quotes. -1 when absent. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Why the last `find` gave false. */
  problem = '';
  private readonly top: ObjectScan;
  private bytes: Uint8Array = Buffer.alloc(0);
  private view: DataView = viewOf(this.bytes);

  constructor(fields: readonly WantedField[]) {
    this.top = new ObjectScan(fields, new Map());
    this.starts = this.top.starts;
    this.ends = this.top.ends;
  }

  find(bytes: Uint8Array, start: number, end: number): boolean {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = viewOf(bytes);
    }
    const first = skipSpace(bytes, start, end);
    const after = first < end && bytes[first] === OPEN_OBJECT ? this.top.scan(bytes, this.view, first, end, 1) : -1;
    if (after >= 0 && skipSpace(bytes, after, end) === end) return true;
    this.problem = jsonProblem(bytes, start, end) ?? 'the event is not a JSON object';
    return false;
  }
}

/** The paths that go on inside one key's value. Their results take the slots from `firstSlot` on. */
interface Descent {
  readonly inner: ObjectScan;
  readonly firstSlot: number;
}

/** Finds fields in the objects at one place of the events. */
class ObjectScan {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  private readonly keys: KeyPredictor;
  /** A slot for each key, and then for each path below a key. Where each field is one key, these are the results. */
  private readonly slotStarts: Int32Array;
  private readonly slotEnds: Int32Array;
  /** By key. */
  private readonly descents: readonly (Descent | undefined)[];
  /** For each field, the slots that may hold it, the best first. */
  private readonly choices: readonly (readonly number[])[] | undefined;

  /** `known` shares the scans of equal lists of paths, or their number would double with every dot. */
  constructor(fields: readonly WantedField[], known: Map<string, ObjectScan>) {
    const steps = fields.map((field): PathStep[] =>
      typeof field === 'string' ? firstSteps(field) : [[field.key, undefined]],
    );
    const keys = [...new Set(steps.flat().map(([key]) => key))];
    const rests = keys.map((key) => steps.flat().flatMap(([own, rest]) => (own === key ? (rest ?? []) : [])));
    let slots = keys.length;
    this.descents = rests.map((paths) => {
      if (paths.length === 0) return undefined;
      const id = JSON.stringify(paths);
      if (!known.has(id)) known.set(id, new ObjectScan(paths, known));
      slots += paths.length;
      return { inner: known.get(id)!, firstSlot: slots - paths.length };
    });
    const slotOf = ([key, rest]: PathStep): number => {
      const index = keys.indexOf(key);
      return rest === undefined ? index : this.descents[index]!.firstSlot + rests[index]!.indexOf(rest);
    };
    const isPlain = keys.length === fields.length && slots === keys.length;
    this.keys = new KeyPredictor(keys, PREDICTED_MEMBERS);
    this.choices = isPlain ? undefined : steps.map((ways) => ways.map(slotOf));
    this.starts = new Int32Array(fields.length);
    this.ends = new Int32Array(fields.length);
    this.slotStarts = isPlain ? this.starts : new Int32Array(slots);
    this.slotEnds = isPlain ? this.ends : new Int32Array(slots);
  }

  /** `depth` counts the object at `start` and those around it. Returns the offset after it, or a negative number. */
  scan(bytes: Uint8Array, view: DataView, start: number, end: number, depth: number): number {
    const { slotStarts, slotEnds, keys, descents, choices } = this;
    for (let i = 0; i < slotStarts.length; i++) slotStarts[i] = slotEnds[i] = -1;
    let at = start;
    for (let position = 0; ; position++) {
      const value = keys.next(bytes, view, at, end, position);
      if (value < 0) return value;
      const key = keys.member;
      if (key === END_OF_OBJECT) {
        if (choices !== undefined) this.choose(choices);
        return value;
      }
      const descent = choices === undefined || key < 0 ? undefined : descents[key];
      at =
        descent === undefined
          ? skipValueByWords(bytes, view, value, end, depth)
          : this.descend(descent, bytes, view, value, end, depth);
      if (at < 0) return at;
      if (key >= 0) {
        slotStarts[key] = value;
        slotEnds[key] = at;
      }
    }
  }

  private descend(to: Descent, bytes: Uint8Array, view: DataView, at: number, end: number, depth: number): number {
    const { inner, firstSlot } = to;
    const isObject = at < end && bytes[at] === OPEN_OBJECT && depth < MAX_JSON_DEPTH;
    const after = isObject
      ? inner.scan(bytes, view, at, end, depth + 1)
      : skipValueByWords(bytes, view, at, end, depth);
    for (let i = 0; i < inner.starts.length; i++) {
      this.slotStarts[firstSlot + i] = isObject ? inner.starts[i]! : -1;
      this.slotEnds[firstSlot + i] = isObject ? inner.ends[i]! : -1;
    }
    return after;
  }

  private choose(choices: readonly (readonly number[])[]): void {
    const { slotStarts, slotEnds } = this;
    for (let field = 0; field < choices.length; field++) {
      const slots = choices[field]!;
      let best = 0;
      while (best < slots.length - 1 && slotStarts[slots[best]!]! < 0) best++;
      this.starts[field] = slotStarts[slots[best]!]!;
      this.ends[field] = slotEnds[slots[best]!]!;
    }
  }
}

const WRAPPER = /^\{\s*"(?:string|int|long|float|double|boolean)"\s*:\s*("(?:[^"\\]|\\.)*"|[-+.\w]+)\s*\}$/;
/** No longer value makes a folder name or a time. */
const MAX_WRAPPER_LENGTH = 2048;

/** Avro's JSON writes a nullable field as `{"string":"x"}`. This gives the JSON inside, and any other JSON as it is. */
export function unwrapUnion(json: string): string {
  return (json.length <= MAX_WRAPPER_LENGTH && WRAPPER.exec(json)?.[1]) || json;
}
