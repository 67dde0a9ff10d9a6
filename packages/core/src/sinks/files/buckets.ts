import { ByteBuffer, type EventBatch, KeyTable, type Reject, selectEvents, viewOf } from '@pravega-stream-tools/base';
import { FieldFinder } from '@pravega-stream-tools/formats';
import { EventTimeReader } from './event-time.ts';
import { fieldFolders } from './field-folders.ts';
import type { TimePattern } from './time-pattern.ts';
import type { ZoneOffset } from './time-zone.ts';

export interface Bucket {
  readonly folder: string;
  readonly events: EventBatch;
}

/** Sorts events into folders. Within a bucket they keep their order. */
export interface Bucketer {
  split(batch: EventBatch, reject: Reject): readonly Bucket[];
  /** The part of a folder's name that its events decide, and not the clock. */
  eventPartOf(folder: string): string;
}

export interface BucketRule {
  readonly pattern: TimePattern;
  readonly zoneOffset: ZoneOffset;
  /** Without it the time is the clock's. */
  readonly timeField: string | undefined;
  readonly fieldNames: readonly string[];
  readonly clock: () => number;
}

export function singleBucket(folder: string): Bucketer {
  return { split: (events) => [{ folder, events }], eventPartOf: () => '' };
}

export function createBucketer(rule: BucketRule): Bucketer {
  if (rule.timeField !== undefined || rule.fieldNames.length > 0) return new EventBucketer(rule);
  return {
    eventPartOf: () => '',
    split(events) {
      const now = rule.clock();
      return [{ folder: rule.pattern.format(now + rule.zoneOffset(now)), events }];
    },
  };
}

/** Whether the rule gives folders of this shape. */
export function couldBeBucket(folder: string, { fieldNames, pattern }: BucketRule): boolean {
  const names = folder.split('/');
  const shapeOf = (text: string): string => text.replace(/\d+/g, '0');
  const hasFields = fieldNames.every((_, index) => names[index]?.includes('='));
  return hasFields && shapeOf(names.slice(fieldNames.length).join('/')) === shapeOf(pattern.format(0));
}

/** The cache of folder names starts afresh when its keys take more than this. */
const MAX_CACHE_BYTES = 2 * 1024 * 1024;

/** A folder, and which events of the current batch go there. */
interface Target {
  readonly folder: string;
  indexes: number[];
}

/** Looks a folder up by the raw bytes of the fields, so its name is built once and not for every event. */
class EventBucketer implements Bucketer {
  readonly #rule: BucketRule;
  readonly #finder: FieldFinder;
  readonly #time: EventTimeReader | undefined;
  readonly #key = new ByteBuffer();
  /** A key's value is its place in `#targets`, plus one. */
  #keys = new KeyTable(1);
  /** A string is the reason why such events have no folder. */
  #targets: (Target | string)[] = [];
  /** Different spellings of a value share a folder. */
  readonly #byFolder = new Map<string, Target>();

  constructor(rule: BucketRule) {
    const { fieldNames, timeField } = rule;
    this.#rule = rule;
    this.#finder = new FieldFinder(timeField === undefined ? fieldNames : [...fieldNames, timeField]);
    this.#time = timeField === undefined ? undefined : new EventTimeReader(timeField);
  }

  split(batch: EventBatch, reject: Reject): readonly Bucket[] {
    if (this.#keys.usedBytes > MAX_CACHE_BYTES) {
      this.#keys = new KeyTable(1);
      this.#targets = [];
      this.#byFolder.clear();
    }
    const { bytes, starts, ends, count } = batch;
    const view = viewOf(bytes);
    const now = this.#rule.clock();
    const used: Target[] = [];
    for (let index = 0; index < count; index++) {
      const isJson = this.#finder.find(bytes, starts[index]!, ends[index]!);
      const target = isJson ? this.#targetOfFields(bytes, view, now) : this.#finder.problem;
      if (typeof target === 'string') reject(batch, index, target);
      else if (target.indexes.push(index) === 1) used.push(target);
    }
    return used.map((target) => {
      const { folder, indexes } = target;
      target.indexes = [];
      return { folder, events: indexes.length === count ? batch : selectEvents(batch, indexes) };
    });
  }

  eventPartOf(folder: string): string {
    return this.#time ? folder : folder.split('/', this.#rule.fieldNames.length).join('/');
  }

  #targetOfFields(bytes: Buffer, view: DataView, now: number): Target | string {
    const { pattern, zoneOffset, fieldNames } = this.#rule;
    const { starts, ends } = this.#finder;
    const fields = fieldNames.length;
    const time = this.#time ? this.#time.read(bytes, starts[fields]!, ends[fields]!) : now;
    if (Number.isNaN(time)) return this.#time!.problem;
    const step = Math.floor((time + zoneOffset(time)) / pattern.stepMs);

    const key = this.#key;
    key.length = 0;
    key.pushInt32(step | 0);
    key.pushInt32(Math.floor(step / 2 ** 32));
    for (let field = 0; field < fields; field++) {
      key.pushRange(view, starts[field]!, ends[field]!);
      // Valid JSON never holds this byte.
      key.pushByte(0xff);
    }
    const record = this.#keys.recordOf(key);
    this.#keys.words[record] ||= this.#targets.push(this.#newTarget(bytes, step));
    return this.#targets[this.#keys.words[record]! - 1]!;
  }

  #newTarget(bytes: Buffer, step: number): Target | string {
    const { pattern, fieldNames } = this.#rule;
    const { starts, ends } = this.#finder;
    const values = fieldNames.map((_, i) => (starts[i]! < 0 ? 'null' : bytes.toString('utf8', starts[i], ends[i])));
    const result = fieldFolders(fieldNames, values);
    if ('problem' in result) return result.problem;
    const folder = [...result.folders, pattern.format(step * pattern.stepMs)].filter((name) => name !== '').join('/');
    const target = this.#byFolder.get(folder) ?? { folder, indexes: [] };
    this.#byFolder.set(folder, target);
    return target;
  }
}
