import { option, prefixed, type Settings, UsageError, unprefixed } from '@pravega-stream-tools/base';
import { formatStreamName, type Stream } from '@pravega-stream-tools/pravega';
import type { LogStore } from '../../checkpoint/log-store.ts';
import { StreamLogStore } from '../../checkpoint/stores/stream-log-store.ts';
import {
  clusterOptions,
  openCluster,
  resolveStreamName,
  scalingOptions,
  scalingPolicyOf,
} from '../../cluster/cluster.ts';
import type { JobEnvironment } from '../../engine/engine.ts';
import type { Sink } from '../../engine/flow.ts';
import { transactionLifetimeMs } from './lease.ts';
import { describeRouting, type StreamRouting } from './routing.ts';
import { StreamSink } from './stream-sink.ts';

/** More in flight makes a transaction no faster. */
const MAX_PENDING_BYTES = 16 * 1024 * 1024;

/** The options of a job that writes to a stream. */
export const outputStreamOptions = {
  'output-stream': option.text({
    help: 'The stream to write to, as STREAM or SCOPE/STREAM. It is created if it is missing.',
    example: 'examples/copy',
  }),
  ...prefixed('output', clusterOptions),
  ...prefixed('output', scalingOptions),
  transactionLeaseMs: option.integer({
    help: 'A transaction that hears nothing from the job for this long expires, and its events are written again.',
    default: '120000',
    example: '600000',
    min: 1000,
    max: 2 ** 31 - 1,
  }),
} as const;

export const deadLetterStreamOptions = {
  deadLetterStream: option.text({
    help: "The stream for dead letters, on the output's cluster and by default in its scope. It is created on first need.",
    defaultHelp: '<output-stream>-dead-letters',
    example: 'examples/rejects',
  }),
} as const;

export type OutputStreamSettings = Settings<typeof outputStreamOptions> &
  Partial<Settings<typeof deadLetterStreamOptions>> & { readonly checkpointIntervalMs?: number };

export interface StreamOutput {
  readonly stream: Stream;
  /** Keeps the job's state in streams beside the output. */
  readonly logStore: LogStore;
  createSink(routing: StreamRouting, name?: string): Sink;
  deadLetterStream(): Stream;
  createDeadLetterSink(): Sink;
}

/** The stream that the settings name. It calls no server yet. */
export async function openStreamOutput(
  settings: OutputStreamSettings,
  environment: JobEnvironment,
): Promise<StreamOutput> {
  const { 'output-stream': given, transactionLeaseMs: leaseMs, checkpointIntervalMs = 0 } = settings;
  if (!given) throw new UsageError('Say which stream to write to, as in --output-stream examples/copy.');
  checkInterval(checkpointIntervalMs, leaseMs);

  const cluster = unprefixed('output', clusterOptions, settings);
  const stream = resolveStreamName(given, cluster.scope);
  const client = await openCluster(cluster, 'output cluster', environment);
  const scaling = scalingPolicyOf(unprefixed('output', scalingOptions, settings));
  // The source has a quarter of the memory, and the dead letters need room too.
  const shared = { client, leaseMs, maxPendingBytes: Math.min(MAX_PENDING_BYTES, environment.memoryBytes / 4) };

  // Worked out on demand, so that a job with no dead letters accepts any name for its output.
  const deadLetterStream = (): Stream => {
    const name = resolveStreamName(settings.deadLetterStream || `${stream.stream}-dead-letters`, stream.scope);
    if (name.scope === stream.scope && name.stream === stream.stream) {
      throw new UsageError('--deadLetterStream names the output stream. Give the dead letters a stream of their own.');
    }
    return client.stream(name);
  };
  return {
    stream: client.stream(stream),
    logStore: new StreamLogStore(client, stream, environment.jobName, environment.log),
    createSink: (routing, name = 'stream') =>
      Object.assign(new StreamSink({ ...shared, name, stream, scaling, routing }), {
        traits: { '--output-stream': formatStreamName(stream), 'the routing key': describeRouting(routing) },
      }),
    deadLetterStream,
    createDeadLetterSink: () =>
      new StreamSink({
        ...shared,
        name: 'dead-letters',
        stream: deadLetterStream().name,
        createOnFirstEvent: true,
        routing: '',
      }),
  };
}

/** A transaction is open for a whole interval, and may then have to wait for the checkpoint before it. */
function checkInterval(intervalMs: number, leaseMs: number): void {
  const lifetimeMs = transactionLifetimeMs(leaseMs);
  if (intervalMs <= lifetimeMs / 2) return;
  throw new UsageError(
    `With --transactionLeaseMs ${leaseMs} Pravega ends a transaction after ${lifetimeMs} ms, so ` +
      `--checkpointIntervalMs must be at most ${lifetimeMs / 2}.`,
  );
}
