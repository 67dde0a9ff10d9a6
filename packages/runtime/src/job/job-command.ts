import { ExitCode, type Logger, type Options, type Settings } from '@pravega-stream-tools/base';
import { type Engine, purgeJob } from '@pravega-stream-tools/core';
import type { Command, Invocation } from '../cli/command.ts';
import { threadOrders } from '../cli/thread-orders.ts';
import { logFailure } from '../observe/logger.ts';
import { describeTotals, Monitor } from '../observe/monitor.ts';
import { showProgress } from '../observe/progress-bar.ts';
import { type JobPlan, planJob, withEngine } from './assemble-engine.ts';
import { FLINK_TOOLS_FLAGS } from './flink-tools-flags.ts';
import type { JobDefinition, JobParts, JobSettings } from './job-definition.ts';
import { DEFAULT_CHECKPOINT_INTERVAL_MS, jobOptions, processOptions } from './job-options.ts';
import { runPlan } from './run-job.ts';
import { runInThread, serveAsThread } from './subtask-thread.ts';

const STATUS_INTERVAL_MS = 1_000;
const OVERDUE_WARNING_INTERVAL_MS = 60_000;

type ProcessSettings = Settings<typeof processOptions>;

/** Warns of overdue checkpoints, and keeps a supervising process informed, until the returned function is called. */
function watchStatus(monitor: Monitor, log: Logger): () => void {
  let nextWarningAt = 0;
  const report = (): void => {
    const status = monitor.status();
    if (process.connected) process.send?.({ type: 'job-status', status }, () => {});
    if (!status.overdue) nextWarningAt = 0;
    else if (Date.now() >= nextWarningAt) {
      nextWarningAt = Date.now() + OVERDUE_WARNING_INTERVAL_MS;
      log.warn(
        'A checkpoint is overdue: it has taken longer than --checkpointTimeoutMs. The job keeps trying, and nothing is lost.',
      );
    }
  };
  const timer = setInterval(report, STATUS_INTERVAL_MS);
  return () => {
    clearInterval(timer);
    report();
  };
}

/** Assembles the job for something other than running it. */
export function withIdleEngine<T>(
  plan: JobPlan,
  { log, signal }: Pick<Invocation<Options>, 'log' | 'signal'>,
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  const observer = { log, count: () => {}, notify: () => {} };
  return withEngine(plan, { reporter: observer, observe: () => observer, stop: signal, giveUp: signal }, work);
}

export async function purgeState(engine: Engine, jobName: string, log: Logger): Promise<undefined> {
  const { location } = engine.logStore;
  if (await purgeJob(engine)) log.info(`Deleted the state of ${jobName} in ${location}. Its output is untouched.`);
  else log.info(`There is no state of ${jobName} in ${location}.`);
}

async function runAsProcess(
  plan: JobPlan,
  settings: ProcessSettings,
  invocation: Invocation<Options>,
): Promise<number> {
  const { log, signal, flags } = invocation;
  const monitor = new Monitor(plan, plan.settings.checkpointTimeoutMs, log);
  const startedAt = Date.now();
  const watchers = [watchStatus(monitor, log)];
  let exitCode: number = ExitCode.done;

  const onAssembled = async ({ source, logStore }: Engine, parts: JobParts): Promise<void> => {
    log.info(`Starting ${plan.jobName}, which reads ${source.identity} and keeps its state in ${logStore.location}.`);
    if (!plan.settings.enableCheckpoint) log.warn('With --enableCheckpoint false, a restart copies everything again.');
    if (source.resolveEnd && process.stderr.isTTY && !parts.printsEvents) watchers.push(showProgress(monitor));
    if (settings.metricsPort === undefined) return;
    const { serveMetrics } = await import('../observe/metrics-server.ts');
    watchers.push(await serveMetrics(monitor, settings.metricsHost, settings.metricsPort, log));
  };
  signal.addEventListener('abort', () =>
    log.info('Stopping after a last checkpoint. Signal again to stop without it.'),
  );
  try {
    await runPlan(plan, {
      monitor,
      log,
      signal,
      onAssembled,
      runInThread: (assigned, subtask, signals) =>
        runInThread({ flags, subtask }, assigned, monitor.observe(subtask), signals),
    });
  } catch (error) {
    exitCode = logFailure(log, error);
  }
  for (const stop of watchers) stop();
  if (exitCode === ExitCode.usage) return exitCode;

  const ending = exitCode === ExitCode.failed ? 'Failed' : monitor.finished ? 'Finished' : 'Stopped';
  const seconds = ((Date.now() - startedAt) / 1000).toFixed(1);
  log.info(`${ending} after ${seconds} s: ${describeTotals(monitor.published)}.`, { totals: monitor.published });
  return settings.failIfStopped && exitCode === ExitCode.done && !monitor.finished ? ExitCode.failed : exitCode;
}

/** Makes a job into a command, with the flags, threads, metrics and exit codes that all jobs share. */
export function jobCommand<O extends Options>(definition: JobDefinition<O>): Command {
  const defaultHelp = String(definition.defaultCheckpointIntervalMs ?? DEFAULT_CHECKPOINT_INTERVAL_MS);
  const shared = { ...jobOptions, checkpointIntervalMs: { ...jobOptions.checkpointIntervalMs, defaultHelp } };
  return {
    name: definition.name,
    summary: definition.summary,
    examples: definition.examples,
    options: { ...definition.options, ...shared, ...processOptions },
    acceptsOtherFlags: definition.acceptsOtherFlags,
    ignoredFlags: FLINK_TOOLS_FLAGS,
    async run(invocation) {
      const { log, otherFlags } = invocation;
      const settings = invocation.settings as JobSettings<O> & ProcessSettings;
      const plan = planJob(definition, settings, otherFlags);
      if (threadOrders) return void (await serveAsThread(plan, threadOrders, log));

      const ignored = FLINK_TOOLS_FLAGS.filter((name) => otherFlags.has(name)).map((name) => `--${name}`);
      if (ignored.length > 0) log.info(`These flags mean nothing to this job, and are ignored: ${ignored.join(', ')}.`);
      if (settings.checkConfig) {
        await withIdleEngine(plan, invocation, async (engine) => engine.createFlow());
        return void log.info('The settings are valid.');
      }
      if (settings.purgeState)
        return withIdleEngine(plan, invocation, (engine) => purgeState(engine, plan.jobName, log));
      return runAsProcess(plan, settings, invocation);
    },
  };
}
