import {
  messageOf,
  type Options,
  type Reporter,
  type Settings,
  systemClock,
  UsageError,
} from '@pravega-stream-tools/base';
import {
  type Engine,
  FileLogStore,
  type JobEnvironment,
  type LogStore,
  MemoryLogStore,
} from '@pravega-stream-tools/core';
import { openStorage, type StorageSettings } from '@pravega-stream-tools/storage';
import type { JobDefinition, JobParts, JobSettings } from './job-definition.ts';
import { DEFAULT_CHECKPOINT_INTERVAL_MS, type stateOptions } from './job-options.ts';

/** A job, its settings, and this process's share of it. */
export interface JobPlan {
  readonly definition: JobDefinition;
  readonly settings: JobSettings<Options>;
  readonly otherFlags: ReadonlyMap<string, string>;
  readonly jobName: string;
  readonly parallelism: number;
  readonly subtasks: readonly number[];
}

export interface EngineHost extends Pick<Engine, 'observe' | 'stop'> {
  readonly reporter: Reporter;
  readonly giveUp: AbortSignal;
}

function chooseSubtasks({ parallelism, subtasks, replicas, replicaIndex }: JobSettings<Options>): readonly number[] {
  const all = Array.from({ length: parallelism }, (_, subtask) => subtask);
  if (replicas !== undefined) {
    if (subtasks) throw new UsageError('Give --subtasks or --replicas, not both.');
    if (replicaIndex === undefined) throw new UsageError('--replicas needs --replicaIndex, to say which one this is.');
    return all.filter((subtask) => subtask % replicas === replicaIndex);
  }
  const stranger = subtasks?.find((subtask) => subtask >= parallelism);
  if (stranger === undefined) return subtasks ?? all;
  throw new UsageError(`With --parallelism ${parallelism} there is no subtask ${stranger}: they are numbered from 0.`);
}

export function planJob<O extends Options>(
  definition: JobDefinition<O>,
  settings: JobSettings<O>,
  otherFlags: ReadonlyMap<string, string>,
): JobPlan {
  const [jobName, subtasks] = [settings.jobName ?? definition.name, chooseSubtasks(settings)];
  return { definition, settings, otherFlags, jobName, parallelism: settings.parallelism, subtasks };
}

/** The log store that `--stateDir` names, if it is given. */
export async function openStateDir(
  settings: Pick<Settings<typeof stateOptions>, 'stateDir'> & StorageSettings,
  environment: JobEnvironment,
): Promise<LogStore | undefined> {
  if (!settings.stateDir) return undefined;
  return new FileLogStore(await openStorage(settings.stateDir, settings, environment), environment.jobName);
}

async function chooseLogStore(plan: JobPlan, parts: JobParts, environment: JobEnvironment): Promise<LogStore> {
  const remembers = plan.settings.enableCheckpoint && !parts.stateless;
  const store = remembers ? ((await openStateDir(plan.settings, environment)) ?? parts.logStore) : undefined;
  if (store) return store;
  if (plan.subtasks.length === plan.parallelism) return new MemoryLogStore();
  throw new UsageError('Processes can share a job only through its stored state, and this job stores none.');
}

/** Gives `work` an environment, and afterwards closes what was registered with it. */
export async function withEnvironment<T>(
  base: Omit<JobEnvironment, 'onClose'>,
  work: (environment: JobEnvironment) => Promise<T>,
): Promise<T> {
  const closers: (() => void | Promise<void>)[] = [];
  try {
    return await work({ ...base, onClose: (close) => closers.push(close) });
  } finally {
    for (const close of closers.reverse()) {
      try {
        await close();
      } catch (error) {
        base.log.debug(`Closing failed: ${messageOf(error)}`);
      }
    }
  }
}

/** Assembles the job for this thread, and closes it after `work`. */
export function withEngine<T>(
  plan: JobPlan,
  host: EngineHost,
  work: (engine: Engine, parts: JobParts) => Promise<T>,
): Promise<T> {
  const { definition, settings, jobName, otherFlags } = plan;
  const { log, count } = host.reporter;
  const memoryBytes = Math.floor(settings.maxMemory / Math.max(1, plan.subtasks.length));
  return withEnvironment({ log, count, jobName, otherFlags, memoryBytes, signal: host.giveUp }, async (environment) => {
    const parts = await definition.assemble(settings, environment);
    const logStore = await chooseLogStore(plan, parts, environment);
    environment.onClose(() => parts.source.close?.());
    const home = logStore === parts.logStore || logStore instanceof MemoryLogStore ? undefined : parts.logStore;
    for (const store of [logStore, home]) environment.onClose(() => store?.close?.());
    const intervalMs =
      settings.checkpointIntervalMs ?? definition.defaultCheckpointIntervalMs ?? DEFAULT_CHECKPOINT_INTERVAL_MS;
    const engine: Engine = {
      source: parts.source,
      logStore,
      home,
      traits: parts.traits,
      createFlow: () => parts.createFlow(),
      createDeadLetterSink: parts.createDeadLetterSink?.bind(parts),
      checkpointIntervalMs: intervalMs,
      checkpointOnlyAtEnd: parts.checkpointOnlyAtEnd,
      onError: settings.onError,
      onUnknownOutcome: settings.onUnknownOutcome,
      stop: host.stop,
      clock: systemClock,
      observe: host.observe,
    };
    return work(engine, parts);
  });
}
