// Runs Nx with no daemon, cloud or prompt, installing the dependencies first on a fresh clone.
import { spawnSync } from 'node:child_process';
import { ensureDependencies, root } from './dependencies.js';

ensureDependencies();
const args = process.argv.slice(2);
const servers = args.includes('test') ? ['tsx', 'tools/with-test-servers.ts'] : [];
const { status } = spawnSync('npx', ['--no', '--', ...servers, 'nx', ...args, '--output-style=static'], {
  cwd: root,
  stdio: ['ignore', 'inherit', 'inherit'],
  env: { ...process.env, NX_DAEMON: 'false', NX_NO_CLOUD: 'true', NX_TUI: 'false', NX_INTERACTIVE: 'false' },
});
process.exit(status ?? 1);
