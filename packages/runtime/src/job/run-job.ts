import { once, setMaxListeners } from 'node:events';
import {
  describeLoss,
  flagTableOf,
  type Logger,
  mergeFlags,
  type Options,
  ownNamesLast,
  resolveSettings,
  silentReporter,
  type Totals,
} from '@pravega-stream-tools/base';
import { type Assignment, type Engine, joinJob, MemoryLogStore, runSubtask } from '@pravega-stream-tools/core';
import { refuseUnknownFlags, secretsOf } from '../cli/parse-invocation.ts';
import { withoutSecrets } from '../observe/logger.ts';
import { Monitor } from '../observe/monitor.ts';
import { type JobPlan, planJob, withEngine } from './assemble-engine.ts';
import type { JobDefinition, JobParts, JobSettings } from './job-definition.ts';
import { jobOptions } from './job-options.ts';
import type { Signals } from './subtask-thread.ts';

/** How long a job that is stopped while it starts may go on starting. It has read nothing, so nothing is waiting. */
const START_GRACE_MS = 3_000;

export interface RunHost {
  readonly monitor: Monitor;
  readonly log: Logger;
  readonly signal: AbortSignal;
  /** Called once the job is assembled, before it calls any server. */
  onAssembled?(engine: Engine, parts: JobParts): Promise<void>;
  /** Runs a subtask in a thread of its own. Without it, all subtasks share this one. */
  runInThread?(assigned: Promise<Assignment>, subtask: number, signals: Signals): Promise<void>;
}

/** Runs this process's subtasks to their end. When one fails, the others take a last checkpoint. */
export async function runPlan(plan: JobPlan, host: RunHost): Promise<void> {
  const { monitor, log, signal } = host;
  const [stop, giveUp] = [new AbortController(), new AbortController()];
  const signals = { stop: stop.signal, giveUp: giveUp.signal };
  setMaxListeners(0, stop.signal, giveUp.signal);
  const timers: NodeJS.Timeout[] = [];
  const failures: unknown[] = [];
  const onSignal = (): void => {
    stop.abort();
    const nothingRead = (): boolean => ![...monitor.subtasks.values()].some(({ ready }) => ready);
    timers.push(setTimeout(() => nothingRead() && giveUp.abort(), START_GRACE_MS));
  };
  const onFailure = (error: unknown): void => {
    if (giveUp.signal.aborted) return;
    failures.push(error);
    stop.abort();
    timers.push(setTimeout(() => giveUp.abort(), plan.settings.checkpointTimeoutMs));
  };

  const run = async (engine: Engine, parts: JobParts): Promise<void> => {
    await host.onAssembled?.(engine, parts);
    if (plan.subtasks.length === 0) {
      log.info('This replica has no subtask to run.');
      if (!engine.source.resolveEnd && !signal.aborted) await once(signal, 'abort');
      return;
    }
    const threadsPossible = !parts.printsEvents && !(engine.logStore instanceof MemoryLogStore);
    // The first subtask stays in this thread, which has loaded everything already.
    const ownCount = threadsPossible && host.runInThread ? 1 : plan.subtasks.length;
    let assign!: (assignment: Assignment) => void;
    const assigned = new Promise<Assignment>((resolve) => {
      assign = resolve;
    });
    // Threads load while the job is being joined. If it is not joined, `giveUp` ends them.
    const threads = plan.subtasks
      .slice(ownCount)
      .map((subtask) => host.runInThread!(assigned, subtask, signals).catch(onFailure));
    const assignment = await joinJob(engine, { ...plan, runId: plan.settings.runId, log });
    if (!assignment) return;
    assign(assignment);
    const own = plan.subtasks
      .slice(0, ownCount)
      .map((subtask) => runSubtask(engine, assignment, subtask).catch(onFailure));
    await Promise.all([...own, ...threads]);
  };

  if (signal.aborted) return;
  signal.addEventListener('abort', onSignal);
  const reporter = { log, count: monitor.observe(plan.subtasks[0] ?? 0).count };
  const gaveUp = once(giveUp.signal, 'abort');
  await Promise.race([
    withEngine(plan, { ...signals, reporter, observe: (subtask) => monitor.observe(subtask) }, run).catch(onFailure),
    gaveUp,
  ]);
  signal.removeEventListener('abort', onSignal);
  for (const timer of timers) clearTimeout(timer);
  giveUp.abort();
  if (failures.length > 0) throw failures[0];
  monitor.finished = !signal.aborted;
}

export interface RunOptions {
  readonly log?: Logger;
  /** Asks for a last checkpoint and a clean end. */
  readonly signal?: AbortSignal;
}

/** Runs a job inside this program, on this thread, and returns what it published. `flags` are as on the command line. */
export async function runJob<O extends Options>(
  definition: JobDefinition<O>,
  flags: Readonly<Record<string, string | number | boolean>> = {},
  { log: givenLog = silentReporter.log, signal = new AbortController().signal }: RunOptions = {},
): Promise<Totals> {
  const options: Options = { ...definition.options, ...jobOptions };
  const table = flagTableOf(options);
  const given = Object.entries(flags).map(([name, value]) => ({ name, value: String(value), origin: name }));
  const { winners, lost } = mergeFlags(table, [ownNamesLast(table, given)]);
  const values = new Map([...winners.values()].map(({ name, value }) => [name, value]));
  const otherFlags = new Map([...values].filter(([name]) => !table.has(name)));
  if (!definition.acceptsOtherFlags) refuseUnknownFlags(otherFlags.keys(), options);
  const settings = resolveSettings(options, values, process.env);
  const secrets = secretsOf(options, given, settings);
  const log = withoutSecrets(givenLog, secrets);
  for (const loss of lost) log.warn(describeLoss(loss, table, secrets));
  const plan = planJob(definition, settings as JobSettings<O>, otherFlags);
  const monitor = new Monitor(plan, plan.settings.checkpointTimeoutMs, log);
  await runPlan(plan, { monitor, log, signal });
  return monitor.published;
}
