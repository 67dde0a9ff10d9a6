import {
  ByteBuffer,
  type EventBatch,
  formatBytes,
  option,
  type Reject,
  type Settings,
  UsageError,
} from '@pravega-stream-tools/base';
import {
  FieldFinder,
  hasEscape,
  OPEN_ARRAY,
  OPEN_OBJECT,
  pushCanonical,
  QUOTE,
  stringAt,
} from '@pravega-stream-tools/formats';
import { routingPosition, routingPositionOfUtf8 } from '@pravega-stream-tools/pravega';
import { MAX_KEY_FIELD_BYTES } from '../../stages/dedup.ts';
import type { BatchRouter, StreamRouting } from './routing.ts';

export const routingOptions = {
  fixedRoutingKey: option.text({
    help: 'The routing key of every event, which sends them all to one segment at a time.',
    defaultHelp: 'the empty key',
    example: 'all',
  }),
  routingKeyFieldNames: option.list({
    help: "JSON fields, or paths such as meta.device, that together are an event's routing key, so that the output can use many segments.",
    example: 'sensorId',
  }),
} as const;

export function routingOf({
  fixedRoutingKey = '',
  routingKeyFieldNames = [],
}: Settings<typeof routingOptions>): StreamRouting {
  if (routingKeyFieldNames.length === 0) return fixedRoutingKey;
  if (fixedRoutingKey) throw new UsageError('Give --fixedRoutingKey or --routingKeyFieldNames, not both.');
  return routeByFields(routingKeyFieldNames);
}

/** Routes JSON events by fields or paths. Where a key lands must never change, or an upgrade would break its order. */
export function routeByFields(names: readonly string[]): BatchRouter {
  const router = new FieldRouter(names);
  const route: BatchRouter = (batch, reject) => router.route(batch, reject);
  return Object.assign(route, { fieldNames: [...new Set(names)].sort() });
}

class FieldRouter {
  readonly #names: readonly string[];
  readonly #finder: FieldFinder;
  readonly #key = new ByteBuffer();
  /** Why the last position was NaN. */
  #problem = '';

  constructor(names: readonly string[]) {
    // Sorted, so that listing the fields in another order moves no key.
    this.#names = [...new Set(names)].sort();
    this.#finder = new FieldFinder(this.#names);
  }

  route(batch: EventBatch, reject: Reject): Float64Array {
    const { bytes, starts, ends, count } = batch;
    const positions = new Float64Array(count);
    for (let i = 0; i < count; i++) {
      positions[i] = this.#positionOf(bytes, starts[i]!, ends[i]!);
      if (Number.isNaN(positions[i])) reject(batch, i, this.#problem);
    }
    return positions;
  }

  #positionOf(bytes: Buffer, eventStart: number, eventEnd: number): number {
    const finder = this.#finder;
    if (!finder.find(bytes, eventStart, eventEnd)) return this.#fail(finder.problem);
    const start = finder.starts[0]!;
    const end = finder.ends[0]!;
    if (this.#names.length > 1 || start < 0 || bytes[start] === OPEN_OBJECT || bytes[start] === OPEN_ARRAY) {
      return this.#positionOfValues(bytes);
    }
    // A lone scalar is the key that a Java writer would have used: a string's text, or anything else as it is written.
    if (bytes[start] !== QUOTE) return routingPositionOfUtf8(bytes, start, end);
    if (hasEscape(bytes, start, end)) return routingPosition(stringAt(bytes, start, end));
    return routingPositionOfUtf8(bytes, start + 1, end - 1);
  }

  /** Values that deduplication takes for one key get one position. */
  #positionOfValues(bytes: Buffer): number {
    const { starts, ends } = this.#finder;
    const key = this.#key;
    key.length = 0;
    for (let i = 0; i < starts.length; i++) {
      if (starts[i]! < 0) return this.#failAt(i, 'is missing');
      if (ends[i]! - starts[i]! > MAX_KEY_FIELD_BYTES) {
        return this.#failAt(i, `is larger than ${formatBytes(MAX_KEY_FIELD_BYTES)}`);
      }
      if (pushCanonical(bytes, starts[i]!, ends[i]!, key) < 0) return this.#failAt(i, 'has too large an exponent');
    }
    // ASCII is hashed without making a string. Two keys that become alike here merely share a segment.
    for (let i = 0; i < key.length; i++) key.bytes[i]! &= 0x7f;
    return routingPositionOfUtf8(key.bytes, 0, key.length);
  }

  #failAt(field: number, predicate: string): number {
    return this.#fail(`the routing key field ${JSON.stringify(this.#names[field])} ${predicate}`);
  }

  #fail(problem: string): number {
    this.#problem = problem;
    return Number.NaN;
  }
}
