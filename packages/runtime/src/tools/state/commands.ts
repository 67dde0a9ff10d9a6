import { messageOf, option, unprefixed } from '@pravega-stream-tools/base';
import {
  clusterOptions,
  deadLetterStreamOptions,
  fileOutputOptions,
  measureProgress,
  openCluster,
  PravegaStream,
  readStoredJob,
  STREAM_IDENTITY_PREFIX,
  type StoredJob,
  toStreamCut,
} from '@pravega-stream-tools/core';
import { formatStreamCut } from '@pravega-stream-tools/pravega';
import { defineCommand, type Invocation } from '../../cli/command.ts';
import { purgeState, withIdleEngine } from '../../job/job-command.ts';
import { stateOptions } from '../../job/job-options.ts';
import { describeStatus, statusReport } from './status-report.ts';
import { noState, planStoredJob, storedJobOptions, TOOL_PATIENCE_MS } from './stored-job-options.ts';

/** The state can be shown without the input, so a failure here is only a warning. */
async function askInput(
  stored: StoredJob,
  { settings, log, signal }: Invocation<typeof storedJobOptions>,
): Promise<{ lagBytes: readonly number[]; cutText: string } | undefined> {
  if (!stored.job.input.startsWith(STREAM_IDENTITY_PREFIX)) return undefined;
  const environment = { log, signal, count: () => {}, onClose: () => {}, giveUpAfterMs: TOOL_PATIENCE_MS };
  const client = await openCluster(unprefixed('input', clusterOptions, settings), 'input cluster', environment);
  try {
    const stream = client.stream(stored.job.input.slice(STREAM_IDENTITY_PREFIX.length));
    const { lagBytes, publishedCut } = await measureProgress(new PravegaStream(stream, { log }), stored);
    return { lagBytes, cutText: formatStreamCut(toStreamCut(stream.name, publishedCut)) };
  } catch (error) {
    log.warn(`The lag and the published cut are unknown. ${messageOf(error)}`);
    return undefined;
  } finally {
    client.close();
  }
}

export const statusCommand = defineCommand({
  name: 'status',
  summary: "Shows a job's stored positions, lag and totals, whether or not it is running.",
  examples: [
    '--output /data/sensors --jobName stream-to-parquet',
    '--output-stream examples/copy --jobName copy --json',
  ],
  options: { ...storedJobOptions, json: option.toggle({ help: 'Prints JSON.' }) },
  run: (invocation) =>
    withIdleEngine(planStoredJob(invocation.flags), invocation, async ({ logStore }) => {
      const { jobName, json } = invocation.settings;
      const stored = await readStoredJob(logStore);
      if (!stored) throw noState(jobName, logStore);
      const report = statusReport(jobName, stored, await askInput(stored, invocation));
      process.stdout.write(json ? `${JSON.stringify(report, null, 2)}\n` : describeStatus(report));
      return undefined;
    }),
});

export const purgeCommand = defineCommand({
  name: 'purge',
  summary: 'Stops any running instance of a job, finishes what it had pending and deletes its state, never its output.',
  examples: ['--output /data/sensors --jobName stream-to-parquet'],
  options: {
    ...storedJobOptions,
    ...deadLetterStreamOptions,
    deadLetterDir: fileOutputOptions.deadLetterDir,
    onUnknownOutcome: stateOptions.onUnknownOutcome,
  },
  run: (invocation) =>
    withIdleEngine(planStoredJob(invocation.flags), invocation, (engine) =>
      purgeState(engine, invocation.settings.jobName, invocation.log),
    ),
});
