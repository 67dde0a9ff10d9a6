import { ExitCode, type Logger, UsageError } from '@pravega-stream-tools/base';
import { stringify } from 'yaml';
import { checkSpec, type JobProgram, moduleOf } from '../job-program.ts';
import { shownParameters } from '../secrets.ts';
import { connectToSession, type SessionAccess } from '../session-client.ts';
import { runInForeground } from './foreground.ts';
import { type ClusterChoices, helmCall, runHelm } from './helm-release.ts';
import { resolveSubmission, type SubmitChoices } from './submission.ts';
import type { ValuesFile } from './values-file.ts';
import { isMap, type Values } from './values-yaml.ts';

/** Keys that give a job something it may need, and that only a cluster can honour. */
const CLUSTER_ONLY_KEYS: readonly string[] = [
  ...['schedule', 'existingSecret', 'trustStore', 'keycloak'],
  ...['env', 'envFrom', 'volumes', 'sharedVolume'],
];

export interface SubmitRequest extends Omit<SubmitChoices, 'namespace' | 'env'> {
  readonly file: ValuesFile;
  readonly mode: 'cli' | 'session' | 'kubernetes-application';
  readonly dryRun: boolean;
  readonly program: JobProgram;
  readonly session: SessionAccess;
  readonly cluster: ClusterChoices;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

/** Resolves to the exit code. */
export async function submit(request: SubmitRequest): Promise<number> {
  const { file, mode, program, session, cluster, signal } = request;
  const submission = await resolveSubmission(file, { ...request, namespace: cluster.namespace, env: process.env });
  const { spec } = submission;
  for (const warning of submission.warnings) request.log.warn(warning);
  const showPlan = (where: Values): number => {
    const parameters = shownParameters(program, spec);
    const plan = {
      deployment_mode: mode,
      ...where,
      name: spec.name,
      job: spec.job,
      module: moduleOf(spec),
      parameters,
    };
    process.stdout.write(stringify(plan, { lineWidth: 0 }));
    return ExitCode.done;
  };

  if (mode === 'kubernetes-application') {
    const call = helmCall(submission, cluster);
    if (request.dryRun) return showPlan({ command: ['helm', ...call.args].join(' '), image: cluster.image });
    await runHelm(call, signal);
    return ExitCode.done;
  }

  checkOutsideCluster(file.values, request.log);
  checkSpec(program, spec);
  if (mode === 'cli') return request.dryRun ? showPlan({}) : runInForeground(program, spec, signal);

  if (session.address === undefined || session.port === undefined) {
    throw new UsageError(
      'deployment_mode is session, which needs rest.address and rest.port, as in --rest.address localhost --rest.port 8081. To run the job here instead, give --deployment_mode cli.',
    );
  }
  if (request.dryRun) return showPlan({ 'rest.address': session.address, 'rest.port': session.port });
  const client = await connectToSession({ ...session, signal });
  await client.submit({ ...spec, workingDirectory: client.isLocal ? process.cwd() : undefined });
  process.stdout.write(`Submitted ${spec.name} to ${client.url.origin}.\n`);
  return ExitCode.done;
}

function checkOutsideCluster(values: Values, log: Logger): void {
  for (const role of ['transform', 'pipeline']) {
    const module = values[role];
    if (isMap(module) && module.existingConfigMap) {
      throw new UsageError(`${role}.existingConfigMap can only be read in Kubernetes. Use ${role}.source instead.`);
    }
  }
  const isSet = (value: unknown): boolean =>
    typeof value === 'object' && value !== null ? Object.values(value).some(isSet) : Boolean(value);
  const unused = CLUSTER_ONLY_KEYS.filter((key) => isSet(values[key]));
  if (unused.length > 0) log.warn(`These keys take effect only in Kubernetes: ${unused.join(', ')}.`);
}
