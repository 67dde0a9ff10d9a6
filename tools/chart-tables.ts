// Writes what the chart and `submit` know of the jobs, from the jobs' own declarations: `npm run docs`.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { type FlagTraits, flagTableOf, resolveSettings, SECRET_NAME, URL_USER_INFO } from '@pravega-stream-tools/base';
import { type Command, commandOptions, DEFAULT_CHECKPOINT_INTERVAL_MS } from '@pravega-stream-tools/runtime';
import { Document } from 'yaml';
import { jobCommands } from '../apps/cli/src/commands/job-commands.ts';

export const CHART_TABLES_PATH = fileURLToPath(new URL('../helm/stream-tools/jobs.yaml', import.meta.url));

type Flags = Readonly<Record<string, string>>;

/** Where a pod needs another default than the flag's own. Each goes to the jobs that take it, and any value wins. */
const POD_DEFAULTS: Flags = { connectTimeoutMs: '120000' };

const HEADER = ` \`npm run docs\` generates this file from the jobs' declarations. The templates and \`stream-tools submit\` read it.

 secretName, secretValue    a flag that matches either is secret, as is one that is marked so
 flags                      every name of every job's flags, with what FlagTraits in packages/base describes
 jobs.*.flags               the names that the job takes
 jobs.*.ignoredFlags        parameters of flink-tools that it accepts and has no use for
 jobs.*.defaults            where its default is not that of the other jobs
 jobs.*.podDefaults         the chart's own defaults, from POD_DEFAULTS in tools/chart-tables.ts`;

const optionsOf = (command: Command): Command['options'] => ({ ...command.options, ...commandOptions });

/** A default stays only if all jobs with the flag agree on it. */
function allFlags(): Map<string, FlagTraits> {
  const all = new Map<string, FlagTraits>();
  for (const [name, traits] of jobCommands.flatMap((command) => [...flagTableOf(optionsOf(command))])) {
    const before = all.get(name) ?? traits;
    const fallbackOf = [...new Set([...(before.fallbackOf ?? []), ...(traits.fallbackOf ?? [])])];
    all.set(name, {
      ...traits,
      default: before.default === traits.default ? traits.default : undefined,
      secret: before.secret ?? traits.secret,
      fallbackOf: fallbackOf.length > 0 ? fallbackOf : undefined,
    });
  }
  return all;
}

function describeJob(command: Command, podDefaults: Flags): object {
  const options = optionsOf(command);
  const flags = [...flagTableOf(options).keys()].sort();
  const interval = options.checkpointIntervalMs!.defaultHelp;
  const ownPodDefaults = Object.fromEntries(Object.entries(podDefaults).filter(([name]) => flags.includes(name)));
  // Throws on a value that the job would refuse.
  resolveSettings(Object.fromEntries(Object.entries(options).filter(([, { required }]) => !required)), ownPodDefaults);
  return {
    flags,
    // A pipeline's module may read any parameter.
    ignoredFlags: command.acceptsOtherFlags ? [] : command.ignoredFlags!.filter((name) => !flags.includes(name)),
    defaults: interval === String(DEFAULT_CHECKPOINT_INTERVAL_MS) ? {} : { checkpointIntervalMs: interval },
    podDefaults: ownPodDefaults,
  };
}

export function chartTables(podDefaults: Flags = POD_DEFAULTS): string {
  const flags = allFlags();
  const unknown = Object.keys(podDefaults).find((name) => !flags.has(name));
  if (unknown) throw new Error(`POD_DEFAULTS has ${unknown}, which no job takes.`);
  const jobs = jobCommands.map((each) => [
    each.name === 'run' ? 'pipeline' : each.name,
    describeJob(each, podDefaults),
  ]);
  const tables = {
    secretName: `(?i)${SECRET_NAME.source}`,
    secretValue: URL_USER_INFO.map(({ source }) => source).join('|'),
    flags: Object.fromEntries([...flags].sort(([a], [b]) => (a < b ? -1 : 1))),
    jobs: Object.fromEntries(jobs),
  };
  // Helm reads YAML 1.1.
  const document = new Document(tables, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  document.commentBefore = HEADER;
  return document.toString({ lineWidth: 0 });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(CHART_TABLES_PATH, chartTables());
