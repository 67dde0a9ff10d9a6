import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type PravegaServer, startPravega } from '@pravega-stream-tools/standalone';

/** Holds the address at which test files ask for a server. */
export const BROKER_VARIABLE = 'TEST_PRAVEGA_BROKER';

/** Every event of the run stays on the heap. The JVM takes only what it needs of this. */
const HEAP = '6g';

/** Vitest's global setup. A server starts when the first test file asks for it, and serves the whole run. */
export default async function setup(): Promise<() => Promise<void>> {
  const servers = new Map<string, Promise<PravegaServer>>();
  const broker = createServer((request, response) => {
    const name = request.url!;
    if (!servers.has(name)) servers.set(name, startPravega({ heap: HEAP }));
    servers.get(name)!.then(
      (server) => response.end(server.controllerUri),
      (error: Error) => response.writeHead(500).end(error.message),
    );
  });
  await once(broker.listen(0, '127.0.0.1'), 'listening');
  process.env[BROKER_VARIABLE] = `http://127.0.0.1:${(broker.address() as AddressInfo).port}`;
  return async () => {
    broker.close();
    broker.closeAllConnections();
    await Promise.allSettled([...servers.values()].map(async (server) => (await server).stop()));
  };
}
