// The controller keeps its records in the stores, and takes one that it cannot read for one that does not exist. A job
// that believed that of its state would start over.
import { isPravegaError, PravegaError } from '../model/errors.ts';
import { formatStreamName, type StreamName } from '../model/names.ts';
import type { CallOptions } from '../options.ts';
import type { Cluster } from './cluster.ts';

export interface ExistsOptions extends CallOptions {
  /** Takes a no from the controller only if no store has the stream's first segment. The stores must be in reach. */
  readonly askStore?: boolean;
}

export function streamExists(cluster: Cluster, name: StreamName, options: ExistsOptions = {}): Promise<boolean> {
  const isListed = async (): Promise<boolean> =>
    (await cluster.controller.attempt('checkStreamExists', name, options)).yes;
  const doubt = (evidence: string): PravegaError => {
    const stream = formatStreamName(name);
    const message = `The controller of the ${cluster.label} does not find stream ${stream}, but ${evidence}. If this goes on, check Pravega's long-term storage.`;
    return new PravegaError('controller-failed', message, { stream, retryable: true });
  };
  return cluster.lifetime.retrying(async () => {
    if (await isListed()) return true;
    if (await hasLostOwnScope(cluster, options)) throw doubt('it cannot read its own records either');
    if (!options.askStore || !(await storeHasFirstSegment(cluster, name, options))) return false;
    // It may have been created meanwhile.
    if (await isListed()) return true;
    throw doubt('a store has its first segment');
  }, options.signal);
}

async function hasLostOwnScope({ controller }: Cluster, options: CallOptions): Promise<boolean> {
  try {
    return !(await controller.attempt('checkScopeExists', { scope: '_system' }, options)).yes;
  } catch (error) {
    if (isPravegaError(error, 'permission-denied')) return false;
    throw error;
  }
}

function storeHasFirstSegment({ stores }: Cluster, stream: StreamName, { signal }: CallOptions): Promise<boolean> {
  return stores.reading({ stream, id: 0n }, (link) => link.info().then(() => true, falseIfMissing), signal);
}

function falseIfMissing(error: unknown): false {
  if (isPravegaError(error, 'segment-missing')) return false;
  throw error;
}
