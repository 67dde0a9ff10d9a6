import { option, type Reporter, type Settings, UsageError } from '@pravega-stream-tools/base';
import {
  DEFAULT_CONNECT_TIMEOUT_MS,
  isPravegaError,
  PravegaClient,
  parseControllerUri,
  parseStreamName,
  type ScalingPolicy,
  type StreamName,
} from '@pravega-stream-tools/pravega';
import { chooseCredentials, readTrustStore, securityOptions } from './security.ts';

const MAX_INT32 = 2 ** 31 - 1;

/** Where a cluster is, and how to get in. */
export const clusterOptions = {
  controller: option.text({
    help: 'The controller, or several with commas between. tls://, ssl:// and pravegas:// use TLS.',
    default: 'tcp://localhost:9090',
    env: 'PRAVEGA_CONTROLLER_URI',
    example: 'tls://pravega.example.com:9090',
  }),
  scope: option.text({
    help: 'The scope of a stream that is named without one.',
    env: 'PRAVEGA_SCOPE',
    example: 'examples',
  }),
  connectTimeoutMs: option.integer({
    help: 'How long to keep trying to reach a controller at the start. A wrong password or certificate fails at once.',
    default: `${DEFAULT_CONNECT_TIMEOUT_MS}`,
    example: '120000',
    min: 1,
    max: MAX_INT32,
  }),
  ...securityOptions,
} as const;

/** The scaling policy of a stream that is created because it is missing. */
export const scalingOptions = {
  minNumSegments: option.integer({
    help: 'A created stream starts with this many segments, and never has fewer.',
    default: '1',
    example: '4',
    min: 1,
    max: MAX_INT32,
  }),
  targetRate: option.integer({
    help: 'A segment of a created stream is split when it takes more than this many KiB a second.',
    default: '10485760',
    example: '1024',
    min: 1,
    max: MAX_INT32,
  }),
  scaleFactor: option.integer({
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

/** Checks the settings and reads the files that they name. It calls no server. */
export async function openCluster(
  settings: Settings<typeof clusterOptions>,
  label: string,
  environment: ClusterEnvironment,
): Promise<PravegaClient> {
  const { controller, connectTimeoutMs, trustStore, validateHostName } = settings;
  try {
    const ca = trustStore ? await readTrustStore(trustStore) : undefined;
    if (!parseControllerUri(controller).tls && ca) {
      environment.log.warn(
        `The ${label} has a trust store, but is reached without TLS. For TLS, use tls:// in its URI.`,
      );
    }
    const client = new PravegaClient({
      controller,
      label,
      connectTimeoutMs,
      tls: { ca, validateHostName },
      credentials: await chooseCredentials(settings, label, ca),
      signal: environment.signal,
      retryForMs: environment.giveUpAfterMs,
      onWait: (message) => environment.log.warn(message),
      onRetry: ({ error }) => {
        environment.count('retries', 1);
        environment.log.warn(`${error.message} Retrying.`);
      },
    });
    environment.onClose(() => client.close());
    return client;
  } catch (error) {
    throw asUsageError(error);
  }
}

/** Reads `scope/stream`, or `stream` with the value of `--scope`. */
export function resolveStreamName(name: string, scope: string | undefined): StreamName {
  if (name !== '' && !name.includes('/') && !scope) {
    throw new UsageError(`The stream ${JSON.stringify(name)} has no scope. Write it as SCOPE/STREAM, or give --scope.`);
  }
  try {
    return parseStreamName(name, scope);
  } catch (error) {
    throw asUsageError(error);
  }
}

function asUsageError(error: unknown): unknown {
  return isPravegaError(error, 'invalid-argument') ? new UsageError(error.message, { cause: error }) : error;
}
