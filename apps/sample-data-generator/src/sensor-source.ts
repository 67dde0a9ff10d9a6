import { setTimeout as sleep } from 'node:timers/promises';
import type { EventBatch } from '@pravega-stream-tools/base';
import type { Source, SourceContext, SourceItem } from '@pravega-stream-tools/core';

const BATCH_BYTES = 512 * 1024;
/** At a high rate, events that fall due this close together share a batch. */
const MIN_PAUSE_MS = 5;
const MAX_PAUSE_MS = 60_000;

export interface SensorSettings {
  readonly numSensors: number;
  /** For each sensor; 0 is as fast as possible. */
  readonly eventsPerSec: number;
  readonly dataSizeBytes: number;
  /** For each sensor. */
  readonly numEvents: number | undefined;
}

interface Sensor {
  readonly id: number;
  readonly last: number;
  next: number;
}

/** Gathers events that share one timestamp. They are ASCII, so a character is a byte. */
class EventText {
  readonly #ending: string;
  readonly #ends: number[] = [];
  readonly #sensors = new Set<Sensor>();
  #text = '';

  constructor(data: string) {
    const now = new Date();
    const timeText = now.toISOString().slice(0, -1).replace('T', ' ');
    this.#ending = `,"timestamp":${now.getTime()},"timestampStr":"${timeText}","data":"${data}"}`;
  }

  get size(): number {
    return this.#text.length;
  }

  addNextOf(sensor: Sensor): void {
    this.#text += `{"sensorId":${sensor.id},"eventNumber":${sensor.next++}${this.#ending}`;
    this.#ends.push(this.#text.length);
    this.#sensors.add(sensor);
  }

  toItem(): SourceItem {
    const ends = Uint32Array.from(this.#ends);
    const starts = new Uint32Array(ends.length);
    starts.set(ends.subarray(0, -1), 1);
    const bytes = Buffer.from(this.#text, 'latin1');
    const batch: EventBatch = { bytes, starts, ends, count: ends.length, locate: () => 'the generator' };
    return { batch, positions: Object.fromEntries([...this.#sensors].map(({ id, next }) => [id, { at: next }])) };
  }
}

function sensorsOf({ numSensors, numEvents }: SensorSettings, context: SourceContext): Sensor[] {
  const sensors: Sensor[] = [];
  for (let id = context.subtask; id < numSensors; id += context.parallelism) {
    const end = context.until ? Number(context.until[id]?.at ?? 0) : (numEvents ?? Number.POSITIVE_INFINITY);
    sensors.push({ id, next: Number(context.positions[id]?.at ?? 0), last: end - 1 });
  }
  return sensors;
}

async function* generate(settings: SensorSettings, context: SourceContext): AsyncGenerator<SourceItem> {
  const data = 'x'.repeat(settings.dataSizeBytes);
  const roundMs = settings.eventsPerSec === 0 || context.until ? 0 : 1000 / settings.eventsPerSec;
  const sensors = sensorsOf(settings, context);
  const startedAt = performance.now();
  let events = new EventText(data);
  let left = sensors.reduce((sum, { next, last }) => sum + Math.max(0, last + 1 - next), 0);

  for (let round = 0; left > 0; round++) {
    const untilDue = (): number => (roundMs === 0 ? 0 : startedAt + round * roundMs - performance.now());
    if (untilDue() > 0) {
      if (events.size > 0) yield events.toItem();
      while (untilDue() > 0) {
        await sleep(Math.min(MAX_PAUSE_MS, Math.max(MIN_PAUSE_MS, untilDue())), undefined, { signal: context.signal });
      }
      events = new EventText(data);
    }
    for (const sensor of sensors) {
      if (sensor.next > sensor.last) continue;
      events.addNextOf(sensor);
      left--;
      if (events.size < BATCH_BYTES) continue;
      const item = events.toItem();
      if (Number.isFinite(left)) context.setLag((left * events.size) / item.batch!.count);
      yield item;
      events = new EventText(data);
    }
  }
  if (events.size > 0) yield events.toItem();
  context.setLag(0);
}

/** Each sensor is a split, whose position is the number of its next event. */
export function sensorSource(settings: SensorSettings): Source {
  return {
    identity: 'sample sensors',
    ...(settings.numEvents !== undefined && { resolveEnd: async () => null }),
    ownerOf: (sensor, parallelism) => Number(sensor) % parallelism,
    read: (context) => generate(settings, context),
  };
}
