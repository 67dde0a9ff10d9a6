import { addTotals, counted, formatBytes, type Json, printable, type Totals } from '@pravega-stream-tools/base';
import { isDeadLetterFile, type Positions, pathsIn, type StoredJob } from '@pravega-stream-tools/core';
import { describeTotals } from '../../observe/monitor.ts';

const MAX_SPLITS_SHOWN = 8;

export interface SubtaskReport {
  readonly subtask: number;
  /** The splits that it has begun and not finished. */
  readonly positions: Positions;
  readonly lagBytes: number | null;
  readonly totals: Totals;
  readonly lastCheckpoint: string | null;
  /** A checkpoint is recorded and not yet confirmed. */
  readonly pending: boolean;
  /** The files of that checkpoint, whether or not they have appeared. */
  readonly pendingFiles: readonly string[];
}

export interface StatusReport {
  readonly jobName: string;
  readonly input: string;
  /** Only for a job that has `--deadLetterDir`. */
  readonly deadLetterDir?: string;
  readonly parallelism: number;
  readonly generation: number;
  readonly phase: string;
  readonly totals: Totals;
  readonly lagBytes: number | null;
  /** Truncating the input here loses nothing that this job needs. */
  readonly publishedStreamCut: string | null;
  readonly subtasks: readonly SubtaskReport[];
}

/** Paths are relative to the output, so the files of a `--deadLetterDir` are given with their folder. */
function pendingPaths(staged: Json): string[] {
  const folder = (staged as { output?: string } | null)?.output;
  return pathsIn(staged).map((path) => (isDeadLetterFile(path, '') ? `${folder}/${path}` : path));
}

export function statusReport(
  jobName: string,
  { job, subtasks }: StoredJob,
  progress: { readonly lagBytes: readonly number[]; readonly cutText: string } | undefined,
): StatusReport {
  const traits = Object.values(job.profile ?? {});
  const deadLetterDir = traits.map((each) => each?.['--deadLetterDir']).find(Boolean);
  return {
    jobName,
    input: job.input,
    ...(deadLetterDir && { deadLetterDir }),
    parallelism: job.parallelism,
    generation: job.generation,
    phase: job.phase,
    totals: addTotals(...subtasks.map(({ totals }) => totals)),
    lagBytes: progress?.lagBytes.reduce((sum, lag) => sum + lag, 0) ?? null,
    publishedStreamCut: progress?.cutText ?? null,
    subtasks: subtasks.map((state, subtask) => ({
      subtask,
      positions: Object.fromEntries([...state.positions].filter(([, { finished }]) => !finished)),
      lagBytes: progress?.lagBytes[subtask] ?? null,
      totals: state.totals,
      lastCheckpoint: state.checkpointTime > 0 ? new Date(state.checkpointTime).toISOString() : null,
      pending: state.pending !== undefined,
      pendingFiles: (state.pending?.value.staged ?? []).flatMap(({ staged }) => pendingPaths(staged)),
    })),
  };
}

function describePositions(positions: Positions): string {
  const places = Object.entries(positions).map(([split, { at }]) => {
    const { offset, events } = (at ?? {}) as { offset?: string; events?: number };
    return `${split} at ${events === undefined ? (offset ?? JSON.stringify(at)) : `event ${events}`}`;
  });
  const more = places.length > MAX_SPLITS_SHOWN ? [`${places.length - MAX_SPLITS_SHOWN} more`] : [];
  return [...places.slice(0, MAX_SPLITS_SHOWN), ...more].join(', ') || 'nothing under way';
}

export function describeStatus(report: StatusReport): string {
  const lag = (bytes: number | null): string => (bytes === null ? 'unknown' : formatBytes(bytes));
  const rescaling = report.phase === 'active' ? '' : ', being rescaled or just moved';
  const lines = [
    `Job            ${report.jobName} (${counted(report.parallelism, 'subtask')}${rescaling})`,
    `Input          ${report.input}`,
    ...(report.deadLetterDir ? [`Dead letters   ${report.deadLetterDir}`] : []),
    `Published      ${describeTotals(report.totals)}`,
    `Lag            ${lag(report.lagBytes)}`,
    `Published cut  ${report.publishedStreamCut ?? 'none'}`,
    ...report.subtasks.flatMap((each) => [
      '',
      `Subtask ${each.subtask}`,
      `  Checkpoint   ${each.lastCheckpoint ?? 'none yet'}${each.pending ? ', and one is being published' : ''}`,
      `  Position     ${describePositions(each.positions)}`,
      `  Published    ${describeTotals(each.totals)}`,
      `  Lag          ${lag(each.lagBytes)}`,
    ]),
  ];
  return `${lines.map(printable).join('\n')}\n`;
}
