import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { startPravega } from '@pravega-stream-tools/standalone';
import { type JavaClient, javaClient } from './java-client.ts';
import { type PravegaProxy, startPravegaProxy } from './proxy.ts';
import { BROKER_VARIABLE } from './shared-servers.ts';

const VARIABLES = { first: 'TEST_PRAVEGA_CONTROLLER', second: 'TEST_PRAVEGA_SECOND_CONTROLLER' } as const;
type Which = keyof typeof VARIABLES;

export interface TestPravega {
  readonly controllerUri: string;
  /** Pravega's own client, connected to this server. */
  readonly java: JavaClient;
  /** A way to the same server that can be broken without disturbing other tests. Close it afterwards. */
  proxy(): Promise<PravegaProxy>;
}

const controllers = new Map<Which, Promise<string>>();

/**
 * A real server, shared with other tests: keep to a `uniqueScope`. It is the one in the environment if there is one,
 * else the test run's, else one that lasts as long as this process. Await it at the top of a test file.
 */
export async function usePravega(which: Which = 'first'): Promise<TestPravega> {
  if (!controllers.has(which)) controllers.set(which, findOrStart(which));
  const controllerUri = await controllers.get(which)!;
  return { controllerUri, java: javaClient(controllerUri), proxy: () => startPravegaProxy(controllerUri) };
}

/** The name of a scope that does not exist yet. */
export function uniqueScope(): string {
  return `test-${randomBytes(6).toString('hex')}`;
}

async function findOrStart(which: Which): Promise<string> {
  const given = process.env[VARIABLES[which]];
  if (given) return given;
  const broker = process.env[BROKER_VARIABLE];
  if (!broker) return (await startPravega()).controllerUri;
  const [response] = (await once(get(`${broker}/${which}`, { agent: false }), 'response')) as [IncomingMessage];
  const answer = await text(response);
  if (response.statusCode !== 200) throw new Error(answer);
  return answer;
}
