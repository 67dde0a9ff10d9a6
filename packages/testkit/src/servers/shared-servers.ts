import { once } from 'node:events';
import { createServer, get, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { startPravega } from '@pravega-stream-tools/standalone';
import { startJavaEngine, startPythonReaders } from './iceberg-engines.ts';
import { startMinio, startSeaweedFs } from './object-stores.ts';
import { startHdfs, startS3 } from './storage-servers.ts';

/** Holds the address at which test files ask for a server. */
const BROKER_VARIABLE = 'TEST_SERVER_BROKER';

/** Every event of the run stays on the heap. The JVM takes only what it needs of this. */
const PRAVEGA_HEAP = '6g';

export interface RunningServer {
  readonly address: string;
  stop(): Promise<void>;
}

async function startSharedPravega(): Promise<RunningServer> {
  const { controllerUri, stop } = await startPravega({ heap: PRAVEGA_HEAP });
  return { address: controllerUri, stop };
}

/** The servers, by the environment variable that may name one that is already running. */
const STARTERS = {
  TEST_PRAVEGA_CONTROLLER: startSharedPravega,
  TEST_PRAVEGA_SECOND_CONTROLLER: startSharedPravega,
  TEST_S3_ENDPOINT: startS3,
  TEST_MINIO_ENDPOINT: startMinio,
  TEST_SEAWEEDFS_ENDPOINT: startSeaweedFs,
  TEST_HDFS_ENDPOINT: startHdfs,
  TEST_ICEBERG_JAVA: startJavaEngine,
  TEST_ICEBERG_PYTHON: startPythonReaders,
} as const;
type Server = keyof typeof STARTERS;

const addresses = new Map<Server, Promise<string>>();

/** The server in the environment if there is one, else the test run's, else one that lasts as long as this process. */
export function sharedServer(server: Server): Promise<string> {
  if (!addresses.has(server)) addresses.set(server, findOrStart(server));
  return addresses.get(server)!;
}

async function findOrStart(server: Server): Promise<string> {
  const given = process.env[server];
  if (given) return given;
  const broker = process.env[BROKER_VARIABLE];
  if (!broker) return (await STARTERS[server]()).address;
  const [response] = (await once(get(`${broker}/${server}`, { agent: false }), 'response')) as [IncomingMessage];
  const answer = await text(response);
  if (response.statusCode !== 200) throw new Error(answer);
  return answer;
}

/** Vitest's global setup. A server starts when the first test file asks for it, and serves the whole run. */
export default async function setup(): Promise<() => Promise<void>> {
  if (process.env[BROKER_VARIABLE]) return async () => {};
  const servers = new Map<Server, Promise<RunningServer>>();
  const broker = createServer((request, response) => {
    const name = request.url!.slice(1) as Server;
    if (!servers.has(name)) servers.set(name, STARTERS[name]());
    servers.get(name)!.then(
      (server) => response.end(server.address),
      (error: Error) => response.writeHead(500).end(error.message),
    );
  });
  await once(broker.listen(0, '127.0.0.1'), 'listening');
  process.env[BROKER_VARIABLE] = `http://127.0.0.1:${(broker.address() as AddressInfo).port}`;
  // No test, nor any process that one starts, may look for credentials on the network.
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  return async () => {
    broker.close();
    broker.closeAllConnections();
    await Promise.allSettled([...servers.values()].map(async (server) => (await server).stop()));
  };
}
