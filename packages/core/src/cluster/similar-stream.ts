import { closestName } from '@pravega-stream-tools/base';
import { isPravegaError, type PravegaClient, type StreamName } from '@pravega-stream-tools/pravega';

/** A suggestion must not hold up a start. */
const PATIENCE_MS = 3_000;

const othersThan = (name: string, names: readonly string[]): string[] =>
  names.filter((each) => each !== name && !each.startsWith('_') && !/-state-.*-[0-9a-f]{16}$/.test(each));

/** An existing stream whose name, or whose scope's name, `name` may be a slip for. A user who may not list gets none. */
export async function findSimilarStream(
  client: PravegaClient,
  { scope, stream }: StreamName,
): Promise<string | undefined> {
  const options = { signal: AbortSignal.timeout(PATIENCE_MS) };
  try {
    const neighbour = closestName(stream, othersThan(stream, await client.listStreams(scope, options)));
    if (neighbour) return `${scope}/${neighbour}`;
    const other = closestName(scope, othersThan(scope, await client.listScopes(options)));
    return other && (await client.stream({ scope: other, stream }).exists(options)) ? `${other}/${stream}` : undefined;
  } catch (error) {
    if (isPravegaError(error) || options.signal.aborted) return undefined;
    throw error;
  }
}
