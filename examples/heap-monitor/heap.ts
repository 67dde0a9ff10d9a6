import { setTimeout as sleep } from 'node:timers/promises';
import { getHeapStatistics } from 'node:v8';
import { type Events, type PipelineSource, source } from 'pravega-stream-tools';

export interface HeapSample {
  readonly time: string;
  readonly subtask: number;
  readonly usedBytes: number;
  readonly limitBytes: number;
}

export interface Alert {
  readonly level: 'warning' | 'critical';
  readonly sample: HeapSample;
}

/** Shares of the heap's limit, from 0 to 1. */
export interface Thresholds {
  readonly warningThreshold: number;
  readonly criticalThreshold: number;
}

/** Each subtask samples the heap of its own thread. A past sample cannot be taken again, so there is no position. */
export function heapSamples(intervalMs: number, count = Number.POSITIVE_INFINITY): PipelineSource<HeapSample> {
  return source.custom({
    name: 'heap',
    async *read({ subtask, signal }) {
      for (let taken = 0; taken < count; taken++) {
        if (taken > 0) await sleep(intervalMs, undefined, { signal });
        const { used_heap_size: usedBytes, heap_size_limit: limitBytes } = getHeapStatistics();
        yield { time: new Date().toISOString(), subtask, usedBytes, limitBytes };
      }
    },
  });
}

const shareUsed = (sample: HeapSample): number => sample.usedBytes / sample.limitBytes;

export function alertsOf(samples: Events<HeapSample>, thresholds: Thresholds): Events<Alert> {
  return samples.flatMap((sample): Alert[] => {
    if (shareUsed(sample) >= thresholds.criticalThreshold) return [{ level: 'critical', sample }];
    if (shareUsed(sample) >= thresholds.warningThreshold) return [{ level: 'warning', sample }];
    return [];
  });
}

export function describeAlert({ level, sample }: Alert): string {
  return `Heap ${level}: subtask ${sample.subtask} uses ${(shareUsed(sample) * 100).toFixed(1)}% of its limit.`;
}
