import { readFile } from 'node:fs/promises';
import {
  isPravegaError,
  PravegaClient,
  parseStreamName,
  passwordCredentials,
  type ScalingPolicy,
  type StreamName,
} from '@pravega-stream-tools/pravega';
import { UsageError } from '../errors.ts';
import type { Reporter } from '../observe/reporter.ts';
import { integer, text, toggle } from '../options/kinds.ts';
import type { Settings } from '../options/option.ts';

const MAX_INT32 = 2 ** 31 - 1;

/** Where a cluster is, and how to get in. */
export const clusterOptions = {
  controller: text({
    help: 'The controller, or several with commas between. tls://, ssl:// and pravegas:// use TLS.',
    default: 'tcp://localhost:9090',
    env: 'PRAVEGA_CONTROLLER_URI',
    example: 'tls://pravega.example.com:9090',
  }),
  scope: text({ help: 'The scope of a stream that is named without one.', env: 'PRAVEGA_SCOPE', example: 'examples' }),
  username: text({ help: 'The user to log in as.', example: 'ingest' }),
  password: text({
    help: "The user's password. Others on the machine can see a command line, so prefer --passwordFile.",
    secret: true,
    example: 'PASSWORD',
  }),
  passwordFile: text({ help: "A file that holds the user's password.", example: '/run/secrets/pravega-password' }),
  trustStore: text({
    help: "A PEM file of the authorities that may sign the cluster's certificates.",
    defaultHelp: 'those that Node trusts',
    example: '/etc/pravega/ca.pem',
  }),
  validateHostName: toggle({
    help: 'When false, a certificate from a trusted authority is accepted whichever host it names.',
    default: 'true',
  }),
} as const;

/** The scaling policy of a stream that is created because it is missing. */
export const scalingOptions = {
  minNumSegments: integer({
    help: 'A created stream starts with this many segments, and never has fewer.',
    default: '1',
    example: '4',
    min: 1,
    max: MAX_INT32,
  }),
  targetRate: integer({
    help: 'A segment of a created stream is split when it takes more than this many KiB a second.',
    default: '10485760',
    example: '1024',
    min: 1,
    max: MAX_INT32,
  }),
  scaleFactor: integer({
    help: 'Into how many segments a busy one is split.',
    default: '2',
    example: '3',
    min: 1,
    max: MAX_INT32,
  }),
} as const;

export function scalingPolicyOf({
  minNumSegments,
  targetRate,
  scaleFactor,
}: Settings<typeof scalingOptions>): ScalingPolicy {
  return { type: 'data-rate', minNumSegments, targetRate, scaleFactor };
}

export interface ClusterEnvironment extends Reporter {
  readonly signal?: AbortSignal;
  onClose(close: () => void): void;
  /** How long a call retries. A running job never gives up; tools do. */
  readonly giveUpAfterMs?: number;
}

/** Checks the settings and reads the files that they name. It calls no server, and gRPC is loaded at the first call. */
export async function openCluster(
  settings: Settings<typeof clusterOptions>,
  label: string,
  environment: ClusterEnvironment,
): Promise<PravegaClient> {
  const { username, passwordFile, trustStore, validateHostName } = settings;
  const password = passwordFile ? (await readFile(passwordFile, 'utf8')).replace(/\r?\n$/, '') : settings.password;
  const ca = trustStore ? await readFile(trustStore, 'utf8') : undefined;
  const client = asUsage(
    () =>
      new PravegaClient({
        controller: settings.controller,
        label,
        tls: { ca, validateHostName },
        credentials: username ? passwordCredentials(username, password ?? '') : undefined,
        signal: environment.signal,
        retryForMs: environment.giveUpAfterMs,
        onRetry: ({ error }) => {
          environment.count('retries', 1);
          environment.log.warn(`${error.message} Retrying.`);
        },
      }),
  );
  environment.onClose(() => client.close());
  return client;
}

/** Reads `scope/stream`, or `stream` with the value of `--scope`. */
export function resolveStreamName(name: string, scope: string | undefined): StreamName {
  if (name !== '' && !name.includes('/') && !scope) {
    throw new UsageError(`The stream ${JSON.stringify(name)} has no scope. Write it as SCOPE/STREAM, or give --scope.`);
  }
  return asUsage(() => parseStreamName(name, scope));
}

function asUsage<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw isPravegaError(error, 'invalid-argument') ? new UsageError(error.message, { cause: error }) : error;
  }
}
