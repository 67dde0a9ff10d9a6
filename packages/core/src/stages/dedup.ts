import {
  ByteBuffer,
  type EventBatch,
  formatBytes,
  JobError,
  type Logger,
  option,
  type Settings,
  type StageContext,
  selectEvents,
  type Traits,
} from '@pravega-stream-tools/base';
import { FieldFinder, Int64, pushCanonical, QUOTE } from '@pravega-stream-tools/formats';
import type { Stage } from '../engine/flow.ts';
import { HighestCounters } from './highest-counters.ts';
import { QuickKeys } from './quick-keys.ts';

/** Of one key field's JSON text. Every key is kept for good, and an object's members have to be sorted. */
export const MAX_KEY_FIELD_BYTES = 16 * 1024;
const DUPLICATE_LOG_INTERVAL_MS = 10_000;

/** What became of an event. The first two are what `raiseAll` writes. */
const DUPLICATE = 0;
const RAISED = 1;
const REJECTED = 2;

export const dedupOptions = {
  keyFieldNames: option.list({
    help: 'Fields, or paths such as meta.device, that together are the key for deduplication. Needs --counterFieldName.',
    example: 'sensorId',
  }),
  counterFieldName: option.text({
    help: 'The field or path of a 64-bit counter. An event is dropped unless its counter is the highest yet for its key.',
    example: 'eventNumber',
  }),
  maxDedupMemory: option.size({
    help: "The job stops when one subtask's deduplication keys take more than this. It is in addition to --maxMemory.",
    default: '512MiB',
    example: '2GiB',
    min: 1024 * 1024,
    max: 2 * 1024 ** 3,
  }),
} as const;

/** The first reader that takes a run of events at `from`. */
function readRun(readers: readonly QuickKeys[], batch: EventBatch, from: number): QuickKeys | undefined {
  for (const reader of readers) if (reader.read(batch, from)) return reader;
  return undefined;
}

class DedupStage implements Stage {
  readonly name: string;
  readonly traits: Traits;
  readonly state = new HighestCounters();
  readonly borrows = true;
  readonly #keyFields: readonly string[];
  readonly #counterField: string;
  readonly #maxBytes: number;
  readonly #finder: FieldFinder;
  readonly #key = new ByteBuffer();
  readonly #counter = new Int64();
  #unloggedDuplicates = 0;
  #nextLogTime = 0;

  constructor(keyFields: readonly string[], counterField: string, maxBytes: number) {
    // Sorted, so that listing the fields in another order keeps the state.
    this.#keyFields = [...new Set(keyFields)].sort();
    this.#counterField = counterField;
    this.#maxBytes = maxBytes;
    this.#finder = new FieldFinder([...this.#keyFields, counterField]);
    this.traits = {
      'the deduplication': `by --keyFieldNames ${this.#keyFields.join()} --counterFieldName ${counterField}`,
    };
    this.name = `dedup:${JSON.stringify(this.#keyFields)}:${JSON.stringify(counterField)}`;
  }

  process(batch: EventBatch, context: StageContext): EventBatch {
    const { count } = batch;
    const keysBefore = this.state.keys;
    const verdicts = this.#judge(batch, context);
    if (this.state.keys > keysBefore && this.state.usedBytes > this.#maxBytes) throw this.#full();
    if (!verdicts.includes(DUPLICATE) && !verdicts.includes(REJECTED)) return batch;
    const kept = new Uint32Array(count);
    let keptCount = 0;
    let duplicates = 0;
    let lastDuplicate = 0;
    for (let index = 0; index < count; index++) {
      if (verdicts[index] === RAISED) {
        kept[keptCount++] = index;
      } else if (verdicts[index] === DUPLICATE) {
        duplicates++;
        lastDuplicate = index;
      }
    }
    if (duplicates > 0) this.#report(duplicates, batch, lastDuplicate, context);
    return selectEvents(batch, kept.subarray(0, keptCount));
  }

  /** Raises the state by each event in turn, or rejects the event. */
  #judge(batch: EventBatch, context: StageContext): Buffer {
    const { bytes, starts, ends, count } = batch;
    const readers = QuickKeys.sharedFor(this.#keyFields, this.#counterField);
    // A Buffer is searched many times faster than a plain Uint8Array.
    const verdicts = Buffer.alloc(count);
    for (let index = 0; index < count; ) {
      const quick = readRun(readers, batch, index);
      if (quick) {
        this.state.raiseAll(quick, verdicts.subarray(index));
        index += quick.count;
        continue;
      }
      const problem = this.#readKeyAndCounter(bytes, starts[index]!, ends[index]!);
      if (problem !== undefined) {
        verdicts[index] = REJECTED;
        context.reject(batch, index, problem);
      } else if (this.state.raise(this.#key, this.#counter.high, this.#counter.low)) {
        verdicts[index] = RAISED;
      }
      index++;
    }
    return verdicts;
  }

  /** Fills `#key` and `#counter`, or says why it cannot. */
  #readKeyAndCounter(bytes: Buffer, start: number, end: number): string | undefined {
    const finder = this.#finder;
    if (!finder.find(bytes, start, end)) return finder.problem;
    const { starts, ends } = finder;
    const fields = this.#keyFields.length;
    this.#key.length = 0;
    for (let field = 0; field < fields; field++) {
      if (starts[field]! < 0) return this.#keyProblem(field, 'is missing');
      if (ends[field]! - starts[field]! > MAX_KEY_FIELD_BYTES) {
        return this.#keyProblem(field, `is longer than ${formatBytes(MAX_KEY_FIELD_BYTES)}`);
      }
      if (pushCanonical(bytes, starts[field]!, ends[field]!, this.#key) < 0) {
        return this.#keyProblem(field, 'holds a number with an exponent beyond a billion');
      }
    }
    const hasCounter = starts[fields]! >= 0;
    // Protobuf's JSON has 64-bit numbers in quotes.
    const quotes = hasCounter && bytes[starts[fields]!] === QUOTE ? 1 : 0;
    if (hasCounter && this.#counter.parse(bytes, starts[fields]! + quotes, ends[fields]! - quotes)) return undefined;
    const problem = hasCounter ? 'is not a signed 64-bit whole number' : 'is missing';
    return `the counter field ${JSON.stringify(this.#counterField)} ${problem}`;
  }

  #keyProblem(field: number, problem: string): string {
    return `the key field ${JSON.stringify(this.#keyFields[field])} ${problem}`;
  }

  #report(duplicates: number, batch: EventBatch, latest: number, context: StageContext): void {
    context.count('duplicates', duplicates);
    this.#unloggedDuplicates += duplicates;
    const now = Date.now();
    if (now < this.#nextLogTime) return;
    const amount = this.#unloggedDuplicates === 1 ? '1 duplicate' : `${this.#unloggedDuplicates} duplicates`;
    context.log.info(`Dropped ${amount}, the latest at ${batch.locate(latest)}.`);
    this.#unloggedDuplicates = 0;
    this.#nextLogTime = now + DUPLICATE_LOG_INTERVAL_MS;
  }

  #full(): JobError {
    return new JobError(
      'dedup-full',
      `Deduplication holds ${this.state.keys} keys, which take more than --maxDedupMemory (${formatBytes(this.#maxBytes)}). Keys are never forgotten, so check that --keyFieldNames names a source of events, such as a sensor, and not each event. Otherwise raise the limit and start the job again; nothing has been lost.`,
    );
  }
}

/** The deduplication stage with empty state, or no stage when deduplication is off. */
export function createDedupStages(settings: Settings<typeof dedupOptions>, log?: Logger): Stage[] {
  const { keyFieldNames = [], maxDedupMemory } = settings;
  const counterField = settings.counterFieldName?.trim() ?? '';
  const hasKey = keyFieldNames.length > 0;
  if (hasKey && counterField !== '') return [new DedupStage(keyFieldNames, counterField, maxDedupMemory)];
  if (hasKey || counterField !== '') {
    const [given, missing] = hasKey ? ['keyFieldNames', 'counterFieldName'] : ['counterFieldName', 'keyFieldNames'];
    log?.warn(`Deduplication is off, because --${given} is set and --${missing} is not. Give both to turn it on.`);
  }
  return [];
}
