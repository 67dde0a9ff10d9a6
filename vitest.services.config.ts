import { defineConfig } from 'vitest/config';
import base from './vitest.config.ts';

/** The long crash suites, and the tests that need more servers than Pravega, S3Proxy and HDFS. */
export default defineConfig({
  test: { ...base.test, include: ['**/*.services.ts'], testTimeout: 600_000, maxWorkers: 4 },
});
