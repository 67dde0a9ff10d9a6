import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));

test('without Java and Maven, the demo says so and copies a generated file', async () => {
  const options = { cwd: root, env: { PATH: '/nowhere' } };
  const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', 'tools/demo.ts'], options);

  expect(stdout).toContain('Pravega needs Java and Maven');
  expect(stdout).toContain('{"sensorId":0,"eventNumber":0,');
  expect(stdout).toMatch(/DuckDB read 200,000 rows .* every event, once/);
});
