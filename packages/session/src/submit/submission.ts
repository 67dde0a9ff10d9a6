import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, resolve } from 'node:path';
import { UsageError } from '@pravega-stream-tools/base';
import { parse } from 'yaml';
import * as z from 'zod';
import { describeIssue, type JobSpec, jobSpec, type ModuleText } from '../model.ts';
import type { ValuesFile } from './values-file.ts';
import { exactJson, flagText, readSmallFile, type Values } from './values-yaml.ts';

// This follows the chart's templates, and a test holds the two together.

interface FlinkNames {
  readonly mainClasses: Readonly<Record<string, { readonly job: string; readonly flags?: Flags }>>;
  readonly clusterConfiguration: Flags;
}

const flinkNamesFile = createRequire(import.meta.url).resolve('../../../../helm/stream-tools/flink-tools.yaml');
const flinkNames: FlinkNames = parse(readFileSync(flinkNamesFile, 'utf8'));
const JOB_BY_CLASS = new Map(Object.entries(flinkNames.mainClasses));
const FLAG_BY_CLUSTER_KEY = new Map(Object.entries(flinkNames.clusterConfiguration));

/** What the job scripts take from values/job-defaults. */
const DEFAULTS_BY_JOB: ReadonlyMap<string, Flags> = new Map([
  ['stream-to-file', { checkpointIntervalMs: '60000' }],
  ['stream-to-parquet', { checkpointIntervalMs: '60000' }],
  ['stream-to-stream', { checkpointIntervalMs: '10000' }],
]);

const FLAG_BY_VARIABLE = { PRAVEGA_CONTROLLER_URI: 'controller', PRAVEGA_SCOPE: 'scope' } as const;

const map = z.record(z.string(), z.unknown(), 'must be a map').nullish();
const scalars = z
  .record(z.string(), z.union([z.string(), z.bigint(), z.number(), z.boolean(), z.null()], 'must be a single value'))
  .nullish();
const text = z.string().nullish();
const moduleValues = z.strictObject({ source: text, existingConfigMap: text, fileName: text }).nullish();

const jobValues = z.object({
  job: text,
  mainClass: text,
  appParameters: scalars,
  appParametersJson: map,
  secretParameters: scalars,
  clusterConfiguration: scalars,
  parallelism: z.unknown().optional(),
  schedule: text,
  env: z.array(z.object({ name: z.string(), value: text })).nullish(),
  transform: moduleValues,
  pipeline: moduleValues,
});
type JobValues = z.infer<typeof jobValues>;
type Flags = Record<string, string>;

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
}

export async function resolveSubmission(file: ValuesFile, choices: SubmitChoices): Promise<Submission> {
  const values = checked(jobValues, file.values);
  const { job, flags: classFlags } = chooseJob(values, choices);
  const { given, secret, parallelism } = givenFlags(job, values, file.native);
  // A variable set in the file hides the one here, as it is the one that a pod would see.
  const inPod = new Map(values.env?.map(({ name, value }) => [name, value]));
  const fromHere = flagsFromVariables((name) => (inPod.has(name) ? undefined : choices.env[name]));
  const parameters: Flags = {
    scope: choices.namespace,
    ...flagsFromVariables((name) => inPod.get(name)),
    ...fromHere,
    ...classFlags,
    parallelism,
    ...clusterFlags(values),
    ...given,
  };
  // A scheduled run of a reading job copies what has arrived since the last.
  const hasEnd = (name: string): boolean =>
    /^(input-)?end(AtTail|StreamCut)$/.test(name) && given[name] !== 'UNBOUNDED';
  if (values.schedule && given['input-stream'] && !file.values.bounded && !Object.keys(given).some(hasEnd)) {
    parameters['input-endAtTail'] = 'true';
  }
  const spec = checked(jobSpec, {
    name: choices.name ?? file.name,
    job,
    parameters,
    secretParameters: secret,
    pipeline: choices.pipeline ? resolve(choices.pipeline) : moduleIn(values, 'pipeline'),
    transform: moduleIn(values, 'transform'),
  });
  const chartValues: Values = {
    ...file.values,
    job,
    parallelism: /^\d+$/.test(parallelism) ? BigInt(parallelism) : parallelism,
    appParameters: { ...fromHere, ...given },
    appParametersJson: undefined,
    secretParameters: secret,
    ...(choices.pipeline && {
      pipeline: { fileName: basename(choices.pipeline), source: await readSmallFile(choices.pipeline) },
    }),
  };
  return { spec, chartValues };
}

function checked<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const hint = result.error.issues[0]?.path[0] === 'name' ? ' Rename the file, or give --name.' : '';
  throw new UsageError(`The job cannot be submitted. ${describeIssue(result.error)}.${hint}`);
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

/** Null leaves a flag unset. */
function flagsOf(group: Values | null | undefined, toText: (value: unknown) => string = flagText): Flags {
  const entries = Object.entries(group ?? {}).filter(([, value]) => value !== null);
  return Object.fromEntries(entries.map(([name, value]) => [name, toText(value)]));
}

function givenFlags(
  job: string,
  values: JobValues,
  native: ReadonlyMap<string, string>,
): { given: Flags; secret: Flags; parallelism: string } {
  const base64Json = (value: unknown): string => Buffer.from(exactJson(value)).toString('base64');
  const appParameters = { ...DEFAULTS_BY_JOB.get(job), ...values.appParameters };
  const given = { ...flagsOf(appParameters), ...flagsOf(values.appParametersJson, base64Json) };
  const secret = flagsOf(values.secretParameters);
  let parallelism = flagText(values.parallelism ?? 1);
  for (const [name, value] of native) {
    if (name === 'parallelism.default') {
      parallelism = value;
      delete given.parallelism;
    } else {
      (Object.hasOwn(secret, name) ? secret : given)[name] = value;
    }
  }
  return { given, secret, parallelism };
}

function clusterFlags({ clusterConfiguration }: JobValues): Flags {
  // Of two names for one setting, the chart takes the later in the alphabet.
  const entries = Object.entries(flagsOf(clusterConfiguration)).sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(
    entries.flatMap(([key, value]) => {
      const flag = FLAG_BY_CLUSTER_KEY.get(key);
      return flag ? [[flag, value]] : [];
    }),
  );
}

function flagsFromVariables(read: (name: string) => string | null | undefined): Flags {
  return flagsOf(
    Object.fromEntries(Object.entries(FLAG_BY_VARIABLE).map(([name, flag]) => [flag, read(name) || null])),
  );
}

function moduleIn(values: JobValues, role: 'transform' | 'pipeline'): ModuleText | undefined {
  const { source, fileName } = values[role] ?? {};
  return source ? { fileName: fileName ?? `${role}.ts`, source } : undefined;
}
