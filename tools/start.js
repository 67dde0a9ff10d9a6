// `npm start`: installs and builds what the demo needs, then runs it.
import { spawnSync } from 'node:child_process';
import { ensureDependencies, root } from './dependencies.js';

ensureDependencies();
for (const script of ['tools/build/package.ts', 'tools/demo.ts']) {
  const { status } = spawnSync(process.execPath, ['--import', 'tsx', script], { cwd: root, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}
