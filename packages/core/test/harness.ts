import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { EventBatch, Totals } from '@pravega-stream-tools/base';
import { onTestFinished } from 'vitest';
import type { JobEnvironment } from '../src/engine/engine.ts';

export async function temporaryFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'stream-tools-files-'));
  onTestFinished(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** A context for stages and sinks that keeps what it is told. */
export function recordingContext({ jobId = 'a'.repeat(16), subtask = 0, fence = 1 } = {}) {
  const messages: string[] = [];
  const say = (message: string) => void messages.push(message);
  const context = {
    messages,
    totals: {} as Totals,
    rejected: [] as { event: string; reason: string }[],
    checkpointRequests: 0,
    owner: { jobId, generation: 0, subtask, fence },
    log: { debug: say, info: say, warn: say, error: say },
    count(name: keyof Totals, amount: number) {
      context.totals[name] = (context.totals[name] ?? 0) + amount;
    },
    reject(batch: EventBatch, index: number, reason: string) {
      context.rejected.push({ event: eventsOf(batch)[index]!, reason });
    },
    requestCheckpoint() {
      context.checkpointRequests++;
    },
  };
  return context;
}

export function testEnvironment(memoryBytes = 256 * 1024 * 1024): JobEnvironment {
  const { log, count } = recordingContext();
  const signal = new AbortController().signal;
  return { log, count, jobName: 'test', memoryBytes, signal, otherFlags: new Map(), onClose: onTestFinished };
}

export function eventsOf(batch: EventBatch) {
  return Array.from({ length: batch.count }, (_, i) => batch.bytes.toString('utf8', batch.starts[i], batch.ends[i]));
}
