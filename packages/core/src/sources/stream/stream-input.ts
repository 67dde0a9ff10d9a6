import {
  messageOf,
  option,
  type Prefixed,
  prefixed,
  type Settings,
  systemClock,
  UsageError,
  unprefixed,
} from '@pravega-stream-tools/base';
import { formatStreamName, parseStreamCut, type StreamName } from '@pravega-stream-tools/pravega';
import type { LogStore } from '../../checkpoint/log-store.ts';
import { StreamLogStore } from '../../checkpoint/stores/stream-log-store.ts';
import {
  clusterOptions,
  openCluster,
  resolveStreamName,
  scalingOptions,
  scalingPolicyOf,
} from '../../cluster/cluster.ts';
import { findSimilarStream } from '../../cluster/similar-stream.ts';
import type { JobEnvironment } from '../../engine/engine.ts';
import type { Source } from '../../engine/source.ts';
import { fromStreamCut, PravegaStream } from './pravega-stream.ts';
import type { TruncationPolicy } from './read-segment.ts';
import { segmentSource } from './segment-source.ts';
import type { Cut } from './segmented-stream.ts';

const READ_AHEAD_SHARE_OF_MEMORY = 0.25;
const EXAMPLE_CUT = '"$(stream-tools stream cut examples/sensors)"';

export const streamInputOptions = prefixed('input', {
  stream: option.text({
    help: "The stream to read. It is created at the job's first start if missing.",
    example: 'examples/sensors',
  }),
  startAtTail: option.toggle({ help: "At the job's first start, passes over the events that are already there." }),
  endAtTail: option.toggle({ help: 'Ends after the events that are there at the start of this run.' }),
  startStreamCut: option.text({
    help: "Where the job's first start begins to read.",
    default: 'UNBOUNDED',
    example: EXAMPLE_CUT,
  }),
  endStreamCut: option.text({ help: 'Where the job ends.', default: 'UNBOUNDED', example: EXAMPLE_CUT }),
  ...clusterOptions,
  ...scalingOptions,
});

export type StreamInputSettings = Settings<typeof streamInputOptions> & {
  readonly maxEventSize: number;
  readonly onTruncation: TruncationPolicy;
};

function parseCut(flag: string, value: string, stream: StreamName): Cut | undefined {
  let cut: ReturnType<typeof parseStreamCut>;
  try {
    cut = value === '' ? undefined : parseStreamCut(value);
  } catch (error) {
    throw new UsageError(`${flag}: ${messageOf(error)}`, { cause: error });
  }
  if (!cut) return undefined;
  const [owner, wanted] = [formatStreamName(cut.stream), formatStreamName(stream)];
  if (owner !== wanted) throw new UsageError(`${flag} is a cut of ${owner}. Give a cut of ${wanted}.`);
  if ([...cut.offsets.values()].some((offset) => offset < 0n)) {
    throw new UsageError(`${flag} has a negative offset, as a reader group's cut may. Give one with real offsets.`);
  }
  return fromStreamCut(cut);
}

function chooseCut(side: 'start' | 'end', settings: StreamInputSettings, stream: StreamName): Cut | 'tail' | undefined {
  const cut = parseCut(`--input-${side}StreamCut`, settings[`input-${side}StreamCut`], stream);
  if (!settings[`input-${side}AtTail`]) return cut;
  if (!cut) return 'tail';
  throw new UsageError(`Give --input-${side}AtTail or --input-${side}StreamCut, not both.`);
}

export async function openStreamInput(
  name: string,
  settings: StreamInputSettings,
  environment: JobEnvironment,
): Promise<Source> {
  const streamName = resolveStreamName(name, settings['input-scope']);
  const client = await openCluster(unprefixed('input', clusterOptions, settings), 'input cluster', environment);
  const scaling = scalingPolicyOf(unprefixed('input', scalingOptions, settings));
  return segmentSource({
    stream: new PravegaStream(client.stream(streamName), {
      maxEventSize: settings.maxEventSize,
      scaling,
      log: environment.log,
      findSimilar: () => findSimilarStream(client, streamName),
    }),
    start: chooseCut('start', settings, streamName) ?? 'head',
    end: chooseCut('end', settings, streamName),
    onTruncation: settings.onTruncation,
    readAheadBytes: environment.memoryBytes * READ_AHEAD_SHARE_OF_MEMORY,
    clock: systemClock,
  });
}

/** Keeps a job's state in streams beside its input, for a job that has no output to keep it with. */
export async function stateBesideInput(
  name: string,
  settings: Settings<Prefixed<'input', typeof clusterOptions>>,
  environment: JobEnvironment,
): Promise<LogStore> {
  const client = await openCluster(unprefixed('input', clusterOptions, settings), 'input cluster', environment);
  return new StreamLogStore(
    client,
    resolveStreamName(name, settings['input-scope']),
    environment.jobName,
    environment.log,
  );
}
