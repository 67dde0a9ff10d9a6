import { randomBytes } from 'node:crypto';
import { sharedServer } from '../servers/shared-servers.ts';
import { type JavaClient, javaClient } from './java-client.ts';
import { type PravegaProxy, startPravegaProxy } from './proxy.ts';

const VARIABLES = { first: 'TEST_PRAVEGA_CONTROLLER', second: 'TEST_PRAVEGA_SECOND_CONTROLLER' } as const;
type Which = keyof typeof VARIABLES;

export interface TestPravega {
  readonly controllerUri: string;
  /** Pravega's own client, connected to this server. */
  readonly java: JavaClient;
  /** A way to the same server that can be broken without disturbing other tests. Close it afterwards. */
  proxy(): Promise<PravegaProxy>;
}

/**
 * A real server, shared with other tests: keep to a `uniqueScope`. It is the one in the environment if there is one,
 * else the test run's, else one that lasts as long as this process. Await it at the top of a test file.
 */
export async function usePravega(which: Which = 'first'): Promise<TestPravega> {
  const controllerUri = await sharedServer(VARIABLES[which]);
  return { controllerUri, java: javaClient(controllerUri), proxy: () => startPravegaProxy(controllerUri) };
}

/** The name of a scope that does not exist yet. */
export function uniqueScope(): string {
  return `test-${randomBytes(6).toString('hex')}`;
}
