import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Started first, so that the run does not end with one of them alone on the machine. */
const LONGEST_FILES = [
  'pravega-cluster',
  'storage-crash',
  'table-crash',
  'simulation',
  'stream-copy-crashes',
  'parallelism',
  'storage-jobs',
];

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number =>
      LONGEST_FILES.findIndex((name) => moduleId.includes(`/${name}.`)) >>> 0;
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

export default defineConfig({
  // The examples import the package by its published name.
  resolve: {
    alias: { 'pravega-stream-tools': fileURLToPath(new URL('packages/runtime/src/public-api.ts', import.meta.url)) },
  },
  test: {
    include: ['**/test/**/*.test.ts'],
    globalSetup: ['tools/build/kernel.ts', 'packages/testkit/src/servers/shared-servers.ts'],
    // Timeouts only catch hangs: real servers on a small, busy machine are slow.
    testTimeout: 180_000,
    hookTimeout: 600_000,
    // Most tests wait on servers and child processes, so more workers than cores pays off.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
  },
});
