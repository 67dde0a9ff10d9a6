// Runs Nx with no daemon, cloud or prompt, installing the dependencies first on a fresh clone.
import { spawnSync } from 'node:child_process';
import { ensureDependencies, root } from './dependencies.js';

ensureDependencies();
const { status } = spawnSync(
  'npx',
  ['--no', 'nx', ...process.argv.slice(2), '--output-style=stream-without-prefixes'],
  {
    cwd: root,
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { ...process.env, NX_DAEMON: 'false', NX_NO_CLOUD: 'true', NX_TUI: 'false', NX_INTERACTIVE: 'false' },
  },
);
process.exit(status ?? 1);
