import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  // The examples import the package by its published name.
  resolve: { alias: { 'pravega-stream-tools': fileURLToPath(new URL('packages/core/src/index.ts', import.meta.url)) } },
  test: {
    include: ['**/test/**/*.test.ts'],
    globalSetup: ['tools/build/kernel.ts', 'packages/testkit/src/shared-servers.ts'],
    // Timeouts only catch hangs: real servers on a small, busy machine are slow.
    testTimeout: 180_000,
    hookTimeout: 600_000,
    // Most tests wait on servers and child processes, so more workers than cores pays off.
    maxWorkers: 3,
  },
});
