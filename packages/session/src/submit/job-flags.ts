import {
  describeLoss,
  type FlagTable,
  type GivenFlag,
  mergeFlags,
  ownNameOf,
  ownNamesLast,
  Secrets,
  UsageError,
} from '@pravega-stream-tools/base';
import { ALL_FLAGS, defaultsOf, FLAG_BY_CLUSTER_KEY, type Flags, flagsOf } from './chart-tables.ts';
import { type JobValues, refusal } from './job-values.ts';
import type { ValuesFile } from './values-file.ts';
import { exactJson, flagText, isMap } from './values-yaml.ts';

// This follows the chart's _flags.tpl, and tests/test/chart-and-submit.test.ts holds the two to one table of cases.

const PARAMETER_GROUPS = ['appParameters', 'appParametersJson', 'secretParameters'] as const;
const FLAGS_WITH_VARIABLES = ['controller', 'scope'];

export interface Surroundings {
  readonly job: string;
  /** What the file's mainClass implies. */
  readonly classFlags: Flags;
  readonly namespace: string;
  readonly env: Readonly<Record<string, string | undefined>>;
}

export interface JobFlags {
  /** Every flag but those of `secret`. */
  readonly parameters: Flags;
  /** Those that stand under secretParameters. */
  readonly secret: Flags;
  /** The part of `parameters` that the chart cannot work out from the file's other keys. */
  readonly appParameters: Flags;
  readonly warnings: readonly string[];
}

/** A list or a map becomes JSON, which most flags would take for their text. */
function flagOf(name: string, value: unknown, origin: string): GivenFlag {
  const traits = ALL_FLAGS.get(name);
  if (traits && !traits.takes && typeof value === 'object') throw refusal(`${origin}: must be a single value.`);
  if (traits?.takes === 'list' && isMap(value)) throw refusal(`${origin}: must be a list.`);
  return { name, value: flagText(value), origin };
}

function base64FlagOf(name: string, value: unknown, origin: string): GivenFlag {
  if (ALL_FLAGS.get(name)?.takes === 'list') throw refusal(`${origin} would become base64. Move it to appParameters.`);
  return { name, value: Buffer.from(exactJson(value)).toString('base64'), origin };
}

/** Null leaves a flag unset. */
function groupFlags(values: JobValues, group: (typeof PARAMETER_GROUPS)[number]): GivenFlag[] {
  const entries = Object.entries(values[group] ?? {}).filter(([, value]) => value !== null);
  const toFlag = group === 'appParametersJson' ? base64FlagOf : flagOf;
  return ownNamesLast(
    ALL_FLAGS,
    entries.map(([name, value]) => toFlag(name, value, `${group}.${name}`)),
  );
}

/** Of two keys for one setting, the chart takes the later in the alphabet. */
function clusterFlags({ clusterConfiguration }: JobValues): GivenFlag[] {
  const entries = Object.entries(clusterConfiguration ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
  return entries.flatMap(([key, value]) => {
    const name = FLAG_BY_CLUSTER_KEY.get(key);
    return name && value !== null ? [flagOf(name, value, `clusterConfiguration.${key}`)] : [];
  });
}

function variableFlags(read: (variable: string) => string | null | undefined): GivenFlag[] {
  return FLAGS_WITH_VARIABLES.flatMap((name) => {
    const variable = ALL_FLAGS.get(name)!.env!;
    const value = read(variable);
    return value ? [{ name, value, origin: `env.${variable}` }] : [];
  });
}

/** A scheduled run of a reading job copies what has arrived since the last. */
function endOfScheduledRun(values: JobValues, flags: Flags, table: FlagTable): Flags {
  const input = (name: string): string | undefined =>
    table.has(name) ? (flags[`input-${name}`] ?? flags[name]) : undefined;
  const endAtTail = input('endAtTail')?.toLowerCase();
  const hasEndCut = (input('endStreamCut')?.trim().toUpperCase() || 'UNBOUNDED') !== 'UNBOUNDED';
  const ends = values.bounded || endAtTail === 'true' || hasEndCut || flags['input-file'] || flags.numEvents;
  if (!values.schedule || ends) return {};
  if (!endAtTail && input('stream')) return { 'input-endAtTail': 'true' };
  throw new UsageError(
    'schedule needs a job that ends. Set appParameters.input-endAtTail to true, or bounded to true if it ends by itself.',
  );
}

export function gatherFlags(file: ValuesFile, values: JobValues, around: Surroundings): JobFlags {
  const table = flagsOf(around.job);
  const defaults = Object.entries({
    scope: around.namespace,
    parallelism: '1',
    ...defaultsOf(around.job),
    ...around.classFlags,
  }).map(([name, value]) => ({ name, value, origin: name }));
  // A variable set in the file hides the one here, as it is the one that a pod would see.
  const inPod = new Map(values.env?.map(({ name, value }) => [name, value]));
  const fromHere = variableFlags((variable) => (inPod.has(variable) ? undefined : around.env[variable]));
  const parallelism = flagOf('parallelism', values.parallelism ?? 1, 'parallelism');
  const keys = [
    ...variableFlags((variable) => inPod.get(variable)),
    ...(parallelism.value === '1' ? [] : [parallelism]),
  ];
  const cluster = clusterFlags(values);
  const groups = PARAMETER_GROUPS.flatMap((group) => groupFlags(values, group));
  const native = ownNamesLast(
    ALL_FLAGS,
    file.native.map(({ name, value, origin }) => flagOf(name, value, origin)),
  );
  const sources = [defaults, fromHere, cluster, [...keys, ...groups], native];
  const { winners, lost } = mergeFlags(table, sources, file.nativeFlags);

  const transform = winners.get('transform');
  const hasModule = values.transform?.source || values.transform?.existingConfigMap;
  const toModule = transform && hasModule ? [{ loser: transform, winner: { ...transform, origin: 'transform' } }] : [];

  const secretNames = groupFlags(values, 'secretParameters').map(({ name }) => ownNameOf(table, name));
  const secrets = new Secrets(
    [...sources.flat(), ...file.nativeFlags].map(({ name, value }) => [name, value]),
    [
      ...secretNames,
      ...[...table].flatMap(([name, { secret, aliasOf = name }]) =>
        secret || secretNames.includes(aliasOf) ? [name] : [],
      ),
    ],
  );
  const where = (isWanted: (name: string, flag: GivenFlag) => boolean): Flags =>
    Object.fromEntries([...winners].flatMap(([name, flag]) => (isWanted(name, flag) ? [[name, flag.value]] : [])));
  const knownToChart = new Set([...defaults, ...cluster, ...keys]);
  const all = where(() => true);
  return {
    parameters: { ...where((name) => !secretNames.includes(name)), ...endOfScheduledRun(values, all, table) },
    secret: where((name) => secretNames.includes(name)),
    appParameters: where((name, flag) => !secretNames.includes(name) && !knownToChart.has(flag)),
    warnings: [...file.lost, ...lost, ...toModule].map((loss) => describeLoss(loss, table, secrets)),
  };
}
