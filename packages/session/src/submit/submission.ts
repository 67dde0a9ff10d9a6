import { basename, resolve } from 'node:path';
import { UsageError } from '@pravega-stream-tools/base';
import { type JobSpec, jobSpec, type ModuleText } from '../model.ts';
import { type Flags, JOB_BY_CLASS } from './chart-tables.ts';
import { gatherFlags } from './job-flags.ts';
import { checked, type JobValues, jobValues } from './job-values.ts';
import type { ValuesFile } from './values-file.ts';
import { readSmallFile, type Values } from './values-yaml.ts';

export interface SubmitChoices {
  readonly name?: string;
  readonly job?: string;
  /** The path of a pipeline's module. */
  readonly pipeline?: string;
  readonly namespace: string;
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** One job, in the two forms that the modes need. */
export interface Submission {
  /** For `cli` and `session`. */
  readonly spec: JobSpec;
  /** For the chart. Every flag is already text, which Helm cannot round. */
  readonly chartValues: Values;
  /** About values that lost to others. */
  readonly warnings: readonly string[];
}

export async function resolveSubmission(file: ValuesFile, choices: SubmitChoices): Promise<Submission> {
  const values = checked(jobValues, file.values);
  const { job, flags: classFlags } = chooseJob(values, choices);
  const { parameters, secret, appParameters, warnings } = gatherFlags(file, values, { ...choices, job, classFlags });
  const spec = checked(jobSpec, {
    name: choices.name ?? file.name,
    job,
    parameters,
    secretParameters: secret,
    pipeline: choices.pipeline ? resolve(choices.pipeline) : moduleIn(values, 'pipeline'),
    transform: moduleIn(values, 'transform'),
  });
  const { parallelism = '1' } = { ...parameters, ...secret };
  const chartValues: Values = {
    ...file.values,
    job,
    parallelism: /^\d+$/.test(parallelism) ? BigInt(parallelism) : parallelism,
    appParameters: { ...appParameters, parallelism: undefined },
    appParametersJson: undefined,
    secretParameters: secret,
    ...(choices.pipeline && {
      pipeline: { fileName: basename(choices.pipeline), source: await readSmallFile(choices.pipeline) },
    }),
  };
  return { spec, chartValues, warnings };
}

function chooseJob({ job, mainClass }: JobValues, choices: SubmitChoices): { job: string; flags: Flags } {
  const chosen = choices.job ?? (choices.pipeline ? 'pipeline' : job);
  if (mainClass && chosen !== 'pipeline') {
    const ofClass = JOB_BY_CLASS.get(mainClass);
    if (!ofClass) throw new UsageError(`mainClass ${mainClass} is not a job of flink-tools. Remove it and set job.`);
    if (choices.job && choices.job !== ofClass.job) {
      throw new UsageError(`--job is ${choices.job}, but the file's mainClass is ${ofClass.job}. Remove one of them.`);
    }
    return { flags: {}, ...ofClass };
  }
  if (!chosen) throw new UsageError('The file names no job. Set job in it, or give one, as in --job stream-to-file.');
  return { job: chosen, flags: {} };
}

function moduleIn(values: JobValues, role: 'transform' | 'pipeline'): ModuleText | undefined {
  const { source, fileName } = values[role] ?? {};
  return source ? { fileName: fileName ?? `${role}.ts`, source } : undefined;
}
