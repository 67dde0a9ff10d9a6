import { join } from 'node:path';
import { type Options, UsageError } from '@pravega-stream-tools/base';
import type { JobSpec, ModuleText } from './model.ts';
import { makePrivateFolder, writePrivateFile } from './private-files.ts';

const PIPELINE_COMMAND = 'run';

export interface JobKind {
  /** The name of the command. */
  readonly name: string;
  readonly options: Options;
}

/** The Node program that runs jobs, as `script COMMAND [MODULE] --config FILE`, and the kinds it has. */
export interface JobProgram {
  readonly script: string;
  readonly kinds: readonly JobKind[];
}

/** These make the command do something other than run the job, and `config` would bring in unchecked flags. */
const COMMAND_FLAGS: readonly string[] = ['config', 'checkconfig', 'purgestate', 'help', 'h', 'version'];

/** Guards compare names in this form, so that they hold however leniently a job reads its flags. */
const folded = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, '');

const commandOf = (spec: JobSpec): string => (spec.job === 'pipeline' ? PIPELINE_COMMAND : spec.job);
const parameterNames = (spec: JobSpec): string[] => Object.keys({ ...spec.parameters, ...spec.secretParameters });

export function kindOf(program: JobProgram, spec: JobSpec): JobKind | undefined {
  return program.kinds.find(({ name }) => name === commandOf(spec));
}

export function moduleOf({ pipeline, transform }: JobSpec): string | undefined {
  return typeof pipeline === 'string' ? pipeline : (pipeline ?? transform)?.fileName;
}

/** Refuses a job that the program cannot run. */
export function checkSpec(program: JobProgram, spec: JobSpec): void {
  const kind = kindOf(program, spec);
  if (!kind) {
    const names = program.kinds.map(({ name }) => (name === PIPELINE_COMMAND ? 'pipeline' : name)).join(', ');
    throw new UsageError(`There is no job called ${JSON.stringify(spec.job)}. The jobs are ${names}.`);
  }
  const reserved = parameterNames(spec).find((name) => COMMAND_FLAGS.includes(folded(name)));
  if (reserved) throw new UsageError(`${reserved} cannot be a parameter of a submitted job. Remove it.`);
  if (kind.name === PIPELINE_COMMAND && spec.pipeline === undefined) {
    throw new UsageError('The job pipeline needs a module. Set pipeline.source, or give --pipeline FILE.');
  }
  if (kind.name !== PIPELINE_COMMAND && spec.pipeline !== undefined) {
    throw new UsageError(`A pipeline is given, but the job is ${spec.job}. Set job to pipeline.`);
  }
}

/** Whether the job would load code that did not come with the program. */
export function runsUserCode(kind: JobKind | undefined, spec: JobSpec): boolean {
  const flags = ['transform', ...(kind?.options.transform?.fallbacks ?? [])].map(folded);
  const loadsModule = (name: string): boolean => flags.some((flag) => folded(name).includes(flag));
  return commandOf(spec) === PIPELINE_COMMAND || moduleOf(spec) !== undefined || parameterNames(spec).some(loadsModule);
}

/**
 * Writes what the job reads into `folder`, and returns the program's arguments. Parameters travel in a file, since any
 * user of the machine can read a process's arguments.
 */
export async function writeJobFiles(
  folder: string,
  spec: JobSpec,
  defaults: Readonly<Record<string, string>> = {},
): Promise<string[]> {
  const writeModule = async (role: string, { fileName, source }: ModuleText): Promise<string> => {
    await makePrivateFolder(join(folder, role));
    await writePrivateFile(join(folder, role, fileName), source);
    return join(folder, role, fileName);
  };
  await makePrivateFolder(folder);
  const pipeline = typeof spec.pipeline === 'object' ? await writeModule('pipeline', spec.pipeline) : spec.pipeline;
  const transform = spec.transform && { transform: await writeModule('transform', spec.transform) };
  const flags = { jobName: spec.name, ...defaults, ...spec.parameters, ...spec.secretParameters, ...transform };
  const configFile = join(folder, 'config.json');
  await writePrivateFile(configFile, JSON.stringify(flags));
  return [commandOf(spec), ...(pipeline === undefined ? [] : [pipeline]), '--config', configFile];
}
