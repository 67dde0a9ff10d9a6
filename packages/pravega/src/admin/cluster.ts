import type { Controller } from '../controller/controller.ts';
import type { Lifetime } from '../lifetime.ts';
import { PravegaError } from '../model/errors.ts';
import { checkName } from '../model/names.ts';
import type { CallOptions } from '../options.ts';
import type { SegmentStores } from '../store/segment-stores.ts';

/** The inner parts of a client, shared by everything that it hands out. */
export interface Cluster {
  readonly label: string;
  readonly lifetime: Lifetime;
  readonly controller: Controller;
  readonly stores: SegmentStores;
}

export async function scopeExists(cluster: Cluster, scope: string, options?: CallOptions): Promise<boolean> {
  return (await cluster.controller.call('checkScopeExists', { scope: checkName('scope', scope) }, options)).yes;
}

export async function createScope(cluster: Cluster, scope: string, options?: CallOptions): Promise<boolean> {
  const { status } = await cluster.controller.call('createScope', { scope: checkName('scope', scope) }, options);
  const outcome = ['created', 'failed', 'exists', 'bad-name'][status];
  if (outcome === 'created' || outcome === 'exists') return outcome === 'created';
  const advice = outcome === 'bad-name' ? 'Choose another name.' : "The controller's log may say why.";
  throw new PravegaError('request-refused', `The ${cluster.label} did not create scope ${scope}. ${advice}`);
}

export async function ensureScope(cluster: Cluster, scope: string, options?: CallOptions): Promise<boolean> {
  return !(await scopeExists(cluster, scope, options)) && createScope(cluster, scope, options);
}
