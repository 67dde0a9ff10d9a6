import {
  ByteBuffer,
  type EventBatch,
  KeyTable,
  type Logger,
  type Reject,
  selectEvents,
  silentReporter,
  viewOf,
} from '@pravega-stream-tools/base';
import {
  type FieldFinder,
  type FormatColumns,
  type InputUnit,
  type RowField,
  UNIT_NAMES,
} from '@pravega-stream-tools/formats';
import { AbsentFields } from './absent-fields.ts';
import { type BucketField, compileFields } from './bucket-fields.ts';
import { EventTimeReader } from './event-time.ts';
import { fieldFolders } from './field-folders.ts';
import type { TimePattern } from './time-pattern.ts';
import { eventUnitOf } from './time-units.ts';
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
  /** Warns of what the events so far show to be wrong with the rule. */
  review?(): void;
}

export interface BucketRule {
  readonly pattern: TimePattern;
  readonly zoneOffset: ZoneOffset;
  /** Without it the time is the clock's. */
  readonly timeField: string | undefined;
  /** Without it the unit is the schema's, or else milliseconds. */
  readonly timeUnit: InputUnit | undefined;
  readonly fieldNames: readonly string[];
  readonly fieldsInRows: boolean;
  readonly clock: () => number;
}

export function singleBucket(folder: string): Bucketer {
  return { split: (events) => [{ folder, events }], eventPartOf: () => '' };
}

/** With `columns`, a field that the schema names has the value that its row will have. */
export function createBucketer(rule: BucketRule, log: Logger = silentReporter.log, columns?: FormatColumns): Bucketer {
  if (rule.timeField !== undefined || rule.fieldNames.length > 0) return new EventBucketer(rule, log, columns);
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

/** The unit of a timestamp column's numbers, if it is not the one that `--bucketTimeUnit` gives. */
function otherUnitOf(row: RowField | undefined, unit: InputUnit | undefined): InputUnit | undefined {
  return unit && row?.types.map(eventUnitOf).find((own) => own !== undefined && own !== unit);
}

/** Looks a folder up by the raw bytes of the fields, so its name is built once and not for every event. */
class EventBucketer implements Bucketer {
  readonly #rule: BucketRule;
  readonly #finder: FieldFinder;
  readonly #fields: readonly BucketField[];
  readonly #time: EventTimeReader | undefined;
  readonly #absent: AbsentFields;
  readonly #log: Logger;
  readonly #respellsNumbers: boolean;
  /** It waits for an event, since a job also makes bucketers that it never uses. */
  #firstWarning: string | undefined;
  readonly #key = new ByteBuffer();
  /** A key's value is its place in `#targets`, plus one. */
  #keys = new KeyTable(1);
  /** A string is the reason why such events have no folder. */
  #targets: (Target | string)[] = [];
  /** Different spellings of a value share a folder. */
  readonly #byFolder = new Map<string, Target>();

  constructor(rule: BucketRule, log: Logger, columns: FormatColumns | undefined) {
    const { fieldNames, fieldsInRows, timeField, timeUnit } = rule;
    const requests = fieldNames.map((path) => ({ path, row: columns?.fieldAt(path), isRowOnly: !fieldsInRows }));
    if (timeField !== undefined) {
      const row = columns?.fieldAt(timeField);
      const otherUnit = otherUnitOf(row, timeUnit);
      requests.push({ path: timeField, row: otherUnit ? undefined : row, isRowOnly: false });
      this.#firstWarning =
        otherUnit &&
        `The schema reads ${JSON.stringify(timeField)} as ${UNIT_NAMES[otherUnit]} and --bucketTimeUnit as ${UNIT_NAMES[timeUnit!]}, so folders and rows will disagree. Drop the flag, and if need be set "inputUnit": "${timeUnit}" on the field's type.`;
    }
    const { finder, fields } = compileFields(requests);
    this.#rule = rule;
    this.#log = log;
    this.#respellsNumbers = columns?.mayAdd === true;
    this.#finder = finder;
    this.#fields = fields.slice(0, fieldNames.length);
    this.#time =
      timeField === undefined ? undefined : new EventTimeReader(timeField, fields.at(-1)!, timeUnit ?? 'ms', log);
    this.#absent = new AbsentFields(fieldNames, log);
  }

  split(batch: EventBatch, reject: Reject): readonly Bucket[] {
    if (this.#firstWarning) this.#log.warn(this.#firstWarning);
    this.#firstWarning = undefined;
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
    const buckets = used.map((target) => {
      const { folder, indexes } = target;
      target.indexes = [];
      return { folder, events: indexes.length === count ? batch : selectEvents(batch, indexes) };
    });
    for (const { events } of buckets) this.#absent.count(events);
    this.#absent.warnIfSure();
    return buckets;
  }

  review(): void {
    this.#absent.warn();
  }

  eventPartOf(folder: string): string {
    return this.#time ? folder : folder.split('/', this.#rule.fieldNames.length).join('/');
  }

  #targetOfFields(bytes: Buffer, view: DataView, now: number): Target | string {
    const { pattern, zoneOffset } = this.#rule;
    const fields = this.#fields;
    const time = this.#time ? this.#time.read(bytes) : now;
    if (Number.isNaN(time)) return this.#time!.problem;
    const step = Math.floor((time + zoneOffset(time)) / pattern.stepMs);

    const key = this.#key;
    key.length = 0;
    key.reserve(8);
    key.view.setFloat64(0, step, true);
    key.length = 8;
    for (let field = 0; field < fields.length; field++) fields[field]!.pushKey(bytes, view, key);
    const record = this.#keys.recordOf(key);
    this.#keys.words[record] ||= this.#targets.push(this.#newTarget(bytes, step));
    return this.#targets[this.#keys.words[record]! - 1]!;
  }

  #newTarget(bytes: Buffer, step: number): Target | string {
    const { pattern, fieldNames, fieldsInRows } = this.#rule;
    const values = this.#fields.map((field, index) => {
      const value = field.value(bytes, this.#respellsNumbers);
      if (value !== null || field.isGiven) this.#absent.see(fieldNames[index]!);
      return value;
    });
    const result = fieldFolders(fieldNames, values, !fieldsInRows);
    if ('problem' in result) return result.problem;
    const folder = [...result.folders, pattern.format(step * pattern.stepMs)].filter((name) => name !== '').join('/');
    const target = this.#byFolder.get(folder) ?? { folder, indexes: [] };
    this.#byFolder.set(folder, target);
    return target;
  }
}
