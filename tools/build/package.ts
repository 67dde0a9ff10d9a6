// Builds what users install: every executable and both libraries, sharing one copy of the code.
import { existsSync, readdirSync } from 'node:fs';
import { bundle } from './bundle.ts';

const executables = readdirSync('apps')
  .map((app) => [app === 'cli' ? 'stream-tools' : app, `apps/${app}/src/main.ts`] as const)
  .filter(([, main]) => existsSync(main));

await bundle(
  {
    index: 'packages/runtime/src/public-api.ts',
    pravega: 'packages/pravega/src/index.ts',
    ...Object.fromEntries(executables),
  },
  'dist',
);
