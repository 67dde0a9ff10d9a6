import { once } from 'node:events';
import { connect } from 'node:net';
import { freePort } from '@pravega-stream-tools/standalone';
import { runToEnd, startJob } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

test('local serves streams until it is stopped, and warns who can reach it', async () => {
  const port = await freePort();
  const { JAVA_HOME, XDG_CACHE_HOME } = process.env;
  const local = startJob('local', { port }, { env: { JAVA_HOME, XDG_CACHE_HOME } });
  const controller = await local.waitFor('its address', () => local.stdout.trim());
  expect(controller).toBe(`tcp://localhost:${port}`);
  expect((await runToEnd(['stream', 'write', 'a/b'], { controller }, { stdin: 'x' })).stdout).toContain(
    'Wrote 1 event',
  );
  expect(await startJob('local', { port }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('in use'),
  });

  expect(await local.stop()).toMatchObject({ code: 0, stderr: expect.stringContaining('every interface') });
  await expect(once(connect(port, '127.0.0.1'), 'connect')).rejects.toThrow('ECONNREFUSED');
});

test('local says what to install', async () => {
  const { code, stderr } = await startJob('local', { port: await freePort() }, { env: { PATH: '/nowhere' } }).exited;
  expect([code, stderr]).toEqual([1, expect.stringMatching(/(Java|Maven).* is not installed/)]);
});
