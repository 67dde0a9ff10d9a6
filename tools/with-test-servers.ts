// Runs a command whose test runs all share one set of servers, each of which takes many seconds to start.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import startBroker from '../packages/testkit/src/servers/shared-servers.ts';

const [command, ...args] = process.argv.slice(2);
const stopServers = await startBroker();
const [code] = await once(spawn(command!, args, { stdio: 'inherit' }), 'exit').finally(stopServers);
process.exit(code ?? 1);
