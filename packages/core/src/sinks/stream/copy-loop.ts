import { UsageError, unprefixed } from '@pravega-stream-tools/base';
import { formatStreamName } from '@pravega-stream-tools/pravega';
import { clusterOptions, openCluster, resolveStreamName } from '../../cluster/cluster.ts';
import type { JobEnvironment } from '../../engine/engine.ts';
import type { Source } from '../../engine/source.ts';
import type { InputSettings } from '../../sources/input.ts';
import type { OutputStreamSettings, StreamOutput } from './stream-output.ts';

/** Makes a source refuse to start when the job would write to the stream that it reads, and so never end. */
export async function refusingLoops(
  source: Source,
  output: StreamOutput,
  settings: InputSettings & OutputStreamSettings,
  environment: JobEnvironment,
): Promise<Source> {
  if (!settings['input-stream']) return source;
  const cluster = unprefixed('input', clusterOptions, settings);
  const name = formatStreamName(resolveStreamName(settings['input-stream'], cluster.scope));
  const namesake = [output.stream, output.deadLetterStream()].find((stream) => stream.toString() === name);
  if (!namesake) return source;

  const flag = namesake === output.stream ? '--output-stream' : '--deadLetterStream';
  const refusal = new UsageError(
    `The job would copy ${name} onto itself, without end. Give another ${flag}, or another cluster with --output-controller.`,
  );
  if (cluster.controller === settings['output-controller']) throw refusal;

  // A cluster has many names, but whichever is used, a segment of one stream is at one address.
  const input = (await openCluster(cluster, 'input cluster', environment)).stream(name);
  const connect = async (firstStart: boolean): Promise<void> => {
    if ((await input.storeAddress(0n)) === (await namesake.storeAddress(0n))) throw refusal;
    await source.connect?.(firstStart);
  };
  return { ...source, connect };
}
