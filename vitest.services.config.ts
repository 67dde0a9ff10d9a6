import { defineConfig } from 'vitest/config';
import base from './vitest.config.ts';

/** The long crash suites, and the tests that need more servers than Pravega, S3Proxy and HDFS. */
export default defineConfig({
  test: {
    ...base.test,
    include: ['**/*.services.ts'],
    testTimeout: 600_000,
    // Each test runs several processes. With many more at once, a Pravega on two cores takes minutes to create a stream.
    maxWorkers: 2,
    maxConcurrency: 3,
  },
});
