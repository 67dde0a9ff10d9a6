import { addTotals, counted, formatBytes, type Logger, type Totals } from '@pravega-stream-tools/base';
import type { SubtaskEvent, SubtaskObserver } from '@pravega-stream-tools/core';
import { withFields } from './logger.ts';

const RECENT_CHECKPOINTS = 20;

export interface CheckpointReport {
  readonly subtask: number;
  readonly finishedAt: number;
  readonly durationMs: number;
  readonly events: number;
}

/** What one process has done since it started. */
export interface JobStatus {
  readonly jobName: string;
  readonly totals: Totals;
  readonly lagBytes?: number | undefined;
  readonly ready: boolean;
  readonly overdue: boolean;
  /** The input has ended and everything is published. */
  readonly finished: boolean;
  readonly checkpoints: readonly CheckpointReport[];
}

export interface SubtaskHealth {
  readonly counted: Totals;
  ready: boolean;
  lagBytes?: number;
  dueSince?: number | undefined;
  /** When the subtask last had everything published, by a checkpoint or by having nothing to publish. */
  upToDateAt: number;
  lastDurationMs?: number;
  checkpointCount: number;
}

/** Gathers what the subtasks of this process report, for metrics, health checks, progress and the summary. */
export class Monitor {
  readonly jobName: string;
  readonly subtasks = new Map<number, SubtaskHealth>();
  /** What this process has published. Unlike the live counts, it holds no event twice after a replay. */
  published: Totals = {};
  finished = false;
  readonly #log: Logger;
  readonly #timeoutMs: number;
  readonly #labelLogs: boolean;
  readonly #unassigned: Totals = {};
  #checkpoints: CheckpointReport[] = [];

  constructor(
    job: { jobName: string; subtasks: readonly number[]; parallelism: number },
    timeoutMs: number,
    log: Logger,
  ) {
    this.jobName = job.jobName;
    this.#log = log;
    this.#timeoutMs = timeoutMs;
    this.#labelLogs = job.parallelism > 1;
    for (const subtask of job.subtasks) {
      this.subtasks.set(subtask, { counted: {}, ready: false, upToDateAt: Date.now(), checkpointCount: 0 });
    }
  }

  /** Work for another subtask, as in a rescale, is counted but says nothing about health. */
  observe(subtask: number): SubtaskObserver {
    const health = this.subtasks.get(subtask);
    const counted = health?.counted ?? this.#unassigned;
    return {
      log: this.#labelLogs ? withFields(this.#log, { subtask }) : this.#log,
      count: (name, amount) => {
        counted[name] = (counted[name] ?? 0) + amount;
      },
      notify: (event) => health && this.#apply(subtask, health, event),
    };
  }

  isOverdue({ dueSince }: SubtaskHealth): boolean {
    return dueSince !== undefined && Date.now() - dueSince > this.#timeoutMs;
  }

  status(): JobStatus {
    const all = [...this.subtasks.values()];
    const lags = all.flatMap(({ lagBytes }) => lagBytes ?? []);
    return {
      jobName: this.jobName,
      totals: addTotals(this.#unassigned, ...all.map(({ counted }) => counted)),
      lagBytes: lags.length > 0 ? lags.reduce((sum, lag) => sum + lag) : undefined,
      ready: all.every(({ ready }) => ready),
      overdue: all.some((health) => this.isOverdue(health)),
      finished: this.finished,
      checkpoints: this.#checkpoints,
    };
  }

  #apply(subtask: number, health: SubtaskHealth, event: SubtaskEvent): void {
    const now = Date.now();
    if (event.type === 'ready') health.ready = true;
    else if (event.type === 'lag') health.lagBytes = event.bytes;
    else if (event.type === 'checkpoint-due') health.dueSince ??= now;
    else {
      const durationMs = now - (health.dueSince ?? now);
      health.dueSince = undefined;
      health.upToDateAt = now;
      if (!event.added) return;
      health.lastDurationMs = durationMs;
      health.checkpointCount++;
      this.published = addTotals(this.published, event.added);
      const report = { subtask, finishedAt: now, durationMs, events: event.added.eventsIn ?? 0 };
      this.#checkpoints = [...this.#checkpoints, report].slice(-RECENT_CHECKPOINTS);
      this.#log.debug(`Checkpoint of ${report.events} events published in ${durationMs} ms.`, { checkpoint: report });
    }
  }
}

export function describeTotals(totals: Totals): string {
  const { eventsIn = 0, bytesIn = 0, eventsOut = 0, bytesOut = 0, filesOut } = totals;
  const notes: [number | undefined, string, string][] = [
    [totals.duplicates, 'duplicate', ' dropped'],
    [totals.deadLetters, 'dead letter', ''],
    [totals.skipped, 'bad event', ' skipped'],
    [totals.unknownFields, 'value', ' with no column'],
    [totals.misfitValues, 'value', ' that did not fit'],
    [totals.formulasEscaped, 'formula', ' neutralised'],
  ];
  const files = filesOut ? ` in ${counted(filesOut, 'file')}` : '';
  return [
    `read ${counted(eventsIn, 'event')} (${formatBytes(bytesIn)})`,
    `wrote ${counted(eventsOut, 'record')}${files} (${formatBytes(bytesOut)})`,
    ...notes.flatMap(([amount, noun, verb]) => (amount ? [counted(amount, noun) + verb] : [])),
  ].join(', ');
}
