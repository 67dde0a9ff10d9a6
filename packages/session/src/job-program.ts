import { type Options, UsageError } from '@pravega-stream-tools/core';
import type { JobSpec } from './model.ts';

/** The job that runs a user's pipeline. */
export const PIPELINE_JOB = 'run';

export interface JobKind {
  readonly name: string;
  readonly options: Options;
}

/** The Node program that runs jobs, as `script KIND [MODULE] --config FILE`, and the kinds it has. */
export interface JobProgram {
  readonly script: string;
  readonly kinds: readonly JobKind[];
}

/** These change what the command does rather than how the job works, and `config` would bring in unchecked flags. */
const COMMAND_FLAGS: readonly string[] = ['config', 'checkconfig', 'help', 'h', 'version'];

/** Guards compare names in this form, so that they hold however leniently a job reads its flags. */
const folded = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]/g, '');

/** Refuses a job that the program cannot run, and returns its kind. */
export function checkSpec(program: JobProgram, spec: JobSpec): JobKind {
  const kind = program.kinds.find(({ name }) => name === spec.job);
  if (!kind) {
    const names = program.kinds.map(({ name }) => name).join(', ');
    throw new UsageError(`There is no job called ${JSON.stringify(spec.job)}. The jobs are ${names}.`);
  }
  const reserved = Object.keys(spec.parameters).find((name) => COMMAND_FLAGS.includes(folded(name)));
  if (reserved) throw new UsageError(`${reserved} cannot be a parameter of a submitted job. Remove it.`);
  if ((spec.job === PIPELINE_JOB) !== (spec.module !== undefined)) {
    throw new UsageError(`The job ${PIPELINE_JOB} needs a module, and no other job takes one.`);
  }
  return kind;
}

/** Whether the job would load code that did not come with the program. */
export function runsUserCode(kind: JobKind | undefined, spec: JobSpec): boolean {
  const names = ['transform', ...(kind?.options.transform?.fallbacks ?? [])].map(folded);
  const loadsModule = (parameter: string): boolean => names.some((name) => folded(parameter).endsWith(name));
  return spec.job === PIPELINE_JOB || Object.keys(spec.parameters).some(loadsModule);
}

/** Parameters travel in a file, since any user of the machine can read a process's arguments. */
export function jobArguments(spec: JobSpec, configFile: string): string[] {
  return [spec.job, ...(spec.module === undefined ? [] : [spec.module]), '--config', configFile];
}

export function jobConfig(spec: JobSpec, defaults: Readonly<Record<string, string>> = {}): string {
  return JSON.stringify({ jobName: spec.name, ...defaults, ...spec.parameters });
}
