import { JobError, option, prefixed, resolveSettings, UsageError } from '@pravega-stream-tools/base';
import {
  absentSource,
  clusterOptions,
  deadLetterStreamOptions,
  type LogStore,
  openFileOutput,
  openStreamOutput,
  openTableOutput,
  outputStreamOptions,
  parquetOutputOptions,
  stateBesideInput,
  writesTable,
} from '@pravega-stream-tools/core';
import { lineFormat, TextLines } from '@pravega-stream-tools/formats';
import { icebergOptions } from '@pravega-stream-tools/iceberg';
import { storageOptions } from '@pravega-stream-tools/storage';
import { type JobPlan, planJob } from '../../job/assemble-engine.ts';
import { defineJob, type JobSettings } from '../../job/job-definition.ts';
import { jobOptions, stateOptions } from '../../job/job-options.ts';

/** A tool answers soon, where a job would retry for ever. */
export const TOOL_PATIENCE_MS = 15_000;

/** How a tool finds a job's state. */
export const storedJobOptions = {
  jobName: {
    ...stateOptions.jobName,
    help: "The job's name. A job that was given none is named after its kind, such as stream-to-parquet.",
    required: true,
  },
  output: option.text({ help: 'The output folder of a file job.', example: 's3://my-bucket/sensors' }),
  'output-stream': option.text({ help: 'The output of a job that writes to a stream.', example: 'examples/copy' }),
  'input-stream': option.text({ help: 'The input of stream-to-console.', example: 'examples/sensors' }),
  stateDir: stateOptions.stateDir,
  ...icebergOptions,
  ...prefixed('input', clusterOptions),
  ...prefixed('output', clusterOptions),
  ...storageOptions,
} as const;

const allOptions = {
  ...parquetOutputOptions,
  ...outputStreamOptions,
  ...deadLetterStreamOptions,
  ...storedJobOptions,
} as const;

/** Stands in for any of the five jobs: it has their log and their sinks, which can publish whatever is pending. */
const standIn = defineJob({
  name: 'stand-in',
  summary: '',
  examples: [],
  options: allOptions,
  async assemble(settings, jobEnvironment) {
    const environment = { ...jobEnvironment, giveUpAfterMs: TOOL_PATIENCE_MS };
    const { output, 'input-stream': input } = settings;
    if (writesTable(settings)) {
      const table = await openTableOutput(settings, environment);
      return { ...table, source: absentSource, createFlow: () => ({ sinks: [table.createSink()] }) };
    }
    if (output) {
      const files = await openFileOutput({ ...settings, output }, environment);
      const createFlow = () => ({ sinks: [files.createSink(lineFormat(new TextLines(), false))] });
      return { ...files, source: absentSource, createFlow };
    }
    if (settings['output-stream']) {
      const stream = await openStreamOutput(settings, environment);
      return { ...stream, source: absentSource, createFlow: () => ({ sinks: [stream.createSink('')] }) };
    }
    if (!input && !settings.stateDir) {
      throw new UsageError("Say where the job's state is, with the job's own --output, --output-stream or --stateDir.");
    }
    const logStore = input ? await stateBesideInput(input, settings, environment) : undefined;
    return { source: absentSource, logStore, createFlow: () => ({}) };
  },
});

export function noState(jobName: string, { location }: LogStore): JobError {
  const next = 'Check --jobName, and give --stateDir if the job has one.';
  return new JobError('no-state', `There is no state of ${jobName} in ${location}. ${next}`);
}

export function planStoredJob(flags: ReadonlyMap<string, string>): JobPlan {
  const settings = resolveSettings({ ...jobOptions, ...allOptions }, flags, process.env);
  return planJob(standIn, settings as JobSettings<typeof allOptions>, new Map());
}
