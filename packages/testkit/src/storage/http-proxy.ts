import { once } from 'node:events';
import {
  Agent,
  createServer,
  request as httpRequest,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type Server,
  type ServerResponse,
} from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';

export interface ProxiedRequest {
  readonly method: string;
  readonly url: URL;
  /** A rule may change them. */
  readonly headers: IncomingHttpHeaders;
  /** True at a server that the first one redirected to, such as a DataNode. */
  readonly isRedirected: boolean;
}

export interface Reply {
  readonly status: number;
  readonly headers?: IncomingHttpHeaders;
  readonly body?: string | Buffer;
  /** Breaks the connection halfway through the body. */
  readonly isCut?: boolean;
}

/**
 * Decides what a request is answered with. `forward` lets the server act, and gives its reply.
 * `'drop'` breaks the connection without a word.
 */
export type ProxyRule = (
  request: ProxiedRequest,
  forward: () => Promise<Reply>,
) => Reply | 'drop' | Promise<Reply | 'drop'>;

export interface HttpProxy {
  /** Where it listens, on 127.0.0.1. */
  readonly port: number;
  /** Every request so far. */
  readonly requests: readonly ProxiedRequest[];
  /** Replaces the rule. With none, everything passes. */
  intercept(rule?: ProxyRule): void;
  /** Breaks the open connections and every new one, until `resume`. */
  refuse(): void;
  resume(): void;
  close(): Promise<void>;
}

export interface ProxyCertificate {
  readonly key: Buffer;
  readonly cert: Buffer;
}

/**
 * Stands in front of an HTTP server on loopback, and of any that it redirects to. It leaves signatures valid.
 * Given a certificate for `localhost`, it speaks TLS.
 */
export async function startHttpProxy(targetPort: number, tls?: ProxyCertificate): Promise<HttpProxy> {
  const agent = new Agent({ keepAlive: true, timeout: 5_000 });
  const fronts = new Map<number, Promise<number>>();
  const servers: Server[] = [];
  const requests: ProxiedRequest[] = [];
  let rule: ProxyRule | undefined;
  let isRefusing = false;

  async function forward(port: number, path: string, request: ProxiedRequest, body: Buffer): Promise<Reply> {
    const { expect: _expect, 'transfer-encoding': _encoding, ...headers } = request.headers;
    const upstream = httpRequest({ host: '127.0.0.1', port, path, method: request.method, headers, agent });
    upstream.on('error', () => {}).end(body);
    const [response] = (await once(upstream, 'response')) as [IncomingMessage];
    if (response.statusCode === 307) {
      const location = new URL(response.headers.location!);
      location.port = `${await frontOf(Number(location.port))}`;
      if (tls) Object.assign(location, { protocol: 'https:', hostname: 'localhost' });
      response.headers.location = location.href;
    }
    return { status: response.statusCode!, headers: response.headers, body: await buffer(response) };
  }

  async function serve(port: number, incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    const url = new URL(incoming.url!, 'http://127.0.0.1');
    const request = { method: incoming.method!, url, headers: incoming.headers, isRedirected: port !== targetPort };
    const body = await buffer(incoming);
    requests.push(request);
    const pass = (): Promise<Reply> => forward(port, incoming.url!, request, body);
    const reply = await (rule ? rule(request, pass) : pass());
    if (reply === 'drop') return void outgoing.destroy();
    const bytes = Buffer.from(reply.body ?? '');
    const { 'transfer-encoding': _encoding, ...headers } = reply.headers ?? {};
    if (request.method !== 'HEAD') headers['content-length'] = `${bytes.length}`;
    outgoing.writeHead(reply.status, headers);
    if (!reply.isCut) outgoing.end(bytes);
    else outgoing.write(bytes.subarray(0, bytes.length >> 1), () => outgoing.destroy());
  }

  async function listen(port: number): Promise<number> {
    const server: Server = tls ? createTlsServer(tls) : createServer();
    server.keepAliveTimeout = 0;
    server.on('request', (incoming, outgoing) => {
      serve(port, incoming, outgoing).catch(() => outgoing.destroy());
    });
    server.on('connection', (socket) => isRefusing && socket.resetAndDestroy());
    servers.push(server);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  }

  function frontOf(port: number): Promise<number> {
    if (!fronts.has(port)) fronts.set(port, listen(port));
    return fronts.get(port)!;
  }

  const refuse = (): void => {
    isRefusing = true;
    for (const server of servers) server.closeAllConnections();
  };
  return {
    port: await frontOf(targetPort),
    requests,
    intercept(newRule) {
      rule = newRule;
    },
    refuse,
    resume() {
      isRefusing = false;
    },
    async close() {
      refuse();
      agent.destroy();
      await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
    },
  };
}

/** An error as S3 writes it. */
export function s3Error(status: number, code: string): Reply {
  return { status, body: `<?xml version="1.0"?><Error><Code>${code}</Code><Message>Injected.</Message></Error>` };
}

const FAULTS: Readonly<Record<string, ProxyRule>> = {
  'reply dropped': (_, forward) => forward().then(() => 'drop'),
  '503': () => s3Error(503, 'SlowDown'),
  'reply cut short': (_, forward) => forward().then((reply) => ({ ...reply, isCut: true })),
  '500 after acting': (_, forward) => forward().then(() => s3Error(500, 'InternalError')),
  'request dropped': () => 'drop',
  '500': () => s3Error(500, 'InternalError'),
};

/** A rule that spoils about one request in `oneIn`, with each kind of fault in turn, and counts them in `injected`. */
export function flaky(oneIn: number, seed = 1): ProxyRule & { readonly injected: Record<string, number> } {
  const faults = Object.entries(FAULTS);
  const injected = Object.fromEntries(faults.map(([name]) => [name, 0]));
  let [state, count] = [seed, 0];
  const rule: ProxyRule = (request, forward) => {
    // At a fixed period, the same step of a repeated sequence could fail for ever.
    state = (state * 48_271) % 2_147_483_647;
    if (state % oneIn !== 0) return forward();
    const [name, fault] = faults[count++ % faults.length]!;
    injected[name]!++;
    return fault(request, forward);
  };
  return Object.assign(rule, { injected });
}
