import { fallbackValues, HIDDEN, optionsByName, Secrets, secretNamesOf } from '@pravega-stream-tools/base';
import type { JobProgram } from './job-program.ts';
import type { JobSpec } from './model.ts';

/** The secrets of a job that runs in this process's environment. */
export function secretsOf({ kinds }: JobProgram, { parameters, secretParameters = {} }: JobSpec): Secrets {
  return new Secrets(
    [
      ...[parameters, secretParameters].flatMap((flags) => Object.entries(flags)),
      ...kinds.flatMap(({ options }) => fallbackValues(options, process.env)),
    ],
    [...Object.keys(secretParameters), ...kinds.flatMap(({ options }) => secretNamesOf(options))],
  );
}

/** The job's parameters, fit to show. */
export function shownParameters(program: JobProgram, spec: JobSpec): Record<string, string> {
  const secrets = secretsOf(program, spec);
  const declared = new Set(program.kinds.flatMap(({ options }) => [...optionsByName(options).keys()]));
  // Only a pipeline's module knows which of its own options are secret. It keeps those out of its log itself.
  const isPipelinesOwn = (name: string): boolean => spec.pipeline !== undefined && !declared.has(name);
  const entries = Object.entries({ ...spec.parameters, ...spec.secretParameters });
  return Object.fromEntries(
    entries.map(([name, value]) => [name, isPipelinesOwn(name) ? HIDDEN : secrets.show(name, value)]),
  );
}
