import { type Cluster, createScope, ensureScope, scopeExists } from '../admin/cluster.ts';
import { Controller } from '../controller/controller.ts';
import { scopeMissing } from '../controller/failures.ts';
import { Lifetime } from '../lifetime.ts';
import { PravegaError } from '../model/errors.ts';
import { checkName, formatStreamName, parseStreamName, type StreamName } from '../model/names.ts';
import { parseControllerUri } from '../net/address.ts';
import { tlsSettings } from '../net/network.ts';
import type { CallOptions, ClientOptions } from '../options.ts';
import { SegmentStores } from '../store/segment-stores.ts';
import { Stream } from './stream.ts';

const DEFAULT_SILENCE_TIMEOUT_MS = 30_000;

/** The way into one Pravega cluster. Creating it calls no server. */
export class PravegaClient {
  readonly #cluster: Cluster;

  constructor(options: ClientOptions) {
    const uri = parseControllerUri(options.controller);
    const lifetime = new Lifetime(options);
    const network = {
      tls: uri.tls ? tlsSettings(options.tls ?? {}) : undefined,
      label: options.label ?? 'Pravega cluster',
      silenceTimeoutMs: options.silenceTimeoutMs ?? DEFAULT_SILENCE_TIMEOUT_MS,
      signal: lifetime.signal,
    };
    const controller = new Controller(uri, network, lifetime, options);
    const stores = new SegmentStores(controller, network, lifetime);
    this.#cluster = { label: network.label, lifetime, controller, stores };
  }

  /**
   * Checks the address, certificate and credentials, and tries for `connectTimeoutMs` if no controller can be reached.
   * The first call of any kind does this by itself. Once it has succeeded, calls outlast outages.
   */
  connect(): Promise<void> {
    return this.#cluster.controller.connect();
  }

  /** Ends every call, reader and writer, so that the process can exit. Events that were not flushed may be lost. */
  close(): void {
    this.#cluster.lifetime.close();
  }

  /** A handle on a stream, which need not exist yet. */
  stream(name: StreamName | string): Stream {
    return new Stream(this.#cluster, parseStreamName(typeof name === 'string' ? name : formatStreamName(name)));
  }

  scopeExists(scope: string, options?: CallOptions): Promise<boolean> {
    return scopeExists(this.#cluster, scope, options);
  }

  /** Gives false if the scope was there already. */
  createScope(scope: string, options?: CallOptions): Promise<boolean> {
    return createScope(this.#cluster, scope, options);
  }

  /** Like `createScope`, but looks first, so it needs no permission to create a scope that exists. */
  ensureScope(scope: string, options?: CallOptions): Promise<boolean> {
    return ensureScope(this.#cluster, scope, options);
  }

  /** Deletes an empty scope. Gives false if there was none. */
  async deleteScope(scope: string, options?: CallOptions): Promise<boolean> {
    const { controller, label } = this.#cluster;
    const { status } = await controller.call('deleteScope', { scope: checkName('scope', scope) }, options);
    const outcome = ['deleted', 'failed', 'missing', 'not-empty'][status];
    if (outcome === 'deleted' || outcome === 'missing') return outcome === 'deleted';
    const advice = outcome === 'not-empty' ? 'Delete its streams first.' : "The controller's log may say why.";
    throw new PravegaError('request-refused', `The ${label} did not delete scope ${scope}. ${advice}`);
  }

  /** In alphabetical order, Pravega's own `_system` included. */
  listScopes(options?: CallOptions): Promise<string[]> {
    return allPages(async (token) => {
      const page = await this.#cluster.controller.call('listScopes', { after: { token } }, options);
      return { names: page.scopes, next: page.next?.token };
    });
  }

  /** Names without the scope, in alphabetical order. Those that begin with an underscore are Pravega's own. */
  listStreams(scope: string, options?: CallOptions): Promise<string[]> {
    const { controller, label } = this.#cluster;
    return allPages(async (token) => {
      const request = { scope: { scope: checkName('scope', scope) }, after: { token } };
      const page = await controller.call('listStreamsInScope', request, options);
      const outcome = ['listed', 'failed', 'missing'][page.status];
      if (outcome === 'listed') return { names: page.streams.map((each) => each.stream), next: page.next?.token };
      if (outcome === 'missing') throw scopeMissing(scope, label);
      throw new PravegaError(
        'request-refused',
        `The ${label} did not list scope ${scope}. The controller's log may say why.`,
      );
    });
  }
}

async function allPages(
  fetchPage: (token: string) => Promise<{ names: readonly string[]; next?: string }>,
): Promise<string[]> {
  const names = new Set<string>();
  for (let token = ''; ; ) {
    const page = await fetchPage(token);
    for (const name of page.names) names.add(name);
    if (page.names.length === 0 || !page.next || page.next === token) return [...names].sort();
    token = page.next;
  }
}
