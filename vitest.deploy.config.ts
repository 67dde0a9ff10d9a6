import { defineConfig } from 'vitest/config';
import base from './vitest.config.ts';

/** The tests that need the tools of .ci/install-deploy-tools. */
export default defineConfig({
  test: { ...base.test, include: ['tests/deploy/**/*.deploy.ts'], testTimeout: 600_000 },
});
