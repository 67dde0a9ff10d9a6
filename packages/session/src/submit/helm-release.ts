import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { JobError, messageOf, UsageError } from '@pravega-stream-tools/base';
import type { Submission } from './submission.ts';
import { exactJson, isMap } from './values-yaml.ts';

const RELEASE_NAME = /^(?=.{1,53}$)[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/;
const NAMESPACE = /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/;

export interface ClusterChoices {
  readonly namespace: string;
  readonly image?: string;
  readonly configFile?: string;
  readonly chart?: string;
}

export interface HelmCall {
  readonly args: readonly string[];
  /** Goes to standard input, so that no secret is in an argument or a file. */
  readonly values: string;
}

export function helmCall({ spec, chartValues }: Submission, choices: ClusterChoices): HelmCall {
  if (!RELEASE_NAME.test(spec.name)) {
    throw new UsageError(`${spec.name} cannot name a release: use at most 53 letters, digits and dashes in --name.`);
  }
  if (!NAMESPACE.test(choices.namespace)) {
    throw new UsageError('kubernetes.namespace must be at most 63 lower-case letters, digits and dashes.');
  }
  // Helm reads KUBECONFIG itself, and overriding it could install on a cluster that the user has switched away from.
  const configFile = choices.configFile ?? (process.env.KUBECONFIG ? undefined : '~/.kube/config');
  const image = choices.image && { ...(isMap(chartValues.image) && chartValues.image), name: choices.image };
  return {
    args: [
      ...['upgrade', '--install', spec.name, choices.chart ? localPath(choices.chart) : shippedChart()],
      ...['--namespace', choices.namespace],
      ...(configFile ? ['--kubeconfig', localPath(configFile)] : []),
      ...['--values', '-'],
    ],
    values: exactJson({ ...chartValues, ...(image && { image }) }),
  };
}

export async function runHelm({ args, values }: HelmCall, signal: AbortSignal): Promise<void> {
  const helm = spawn('helm', args, { stdio: ['pipe', 'inherit', 'inherit'] });
  signal.addEventListener('abort', () => helm.kill(), { once: true });
  // When Helm gives up before reading, its own message says why.
  helm.stdin.on('error', () => {}).end(values);
  const [code] = await once(helm, 'close').catch((cause) => {
    const message = `Cannot run helm: ${messageOf(cause)}. Install Helm 3 or 4 and put it on the PATH.`;
    throw new JobError('no-helm', message, { cause });
  });
  if (code !== 0) throw new JobError('helm-failed', 'Helm did not install the job. Its message is above.');
}

const localPath = (path: string): string => resolve(path.replace(/^~(?=\/)/, () => homedir()));

/** The chart is at the root of the package, above both the sources and the bundle. */
function shippedChart(): string {
  for (let folder = fileURLToPath(import.meta.url); folder !== dirname(folder); folder = dirname(folder)) {
    const chart = join(dirname(folder), 'helm', 'stream-tools');
    if (existsSync(join(chart, 'Chart.yaml'))) return chart;
  }
  throw new UsageError('This copy of stream-tools has no helm/stream-tools folder. Name one in kubernetes.chart.');
}
