import { PravegaClient, tokenCredentials } from '@pravega-stream-tools/pravega';
import {
  linesIn,
  startJob,
  startNginx,
  uniqueScope,
  usePravega,
  useStreams,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { runFiveJobs } from '../support/five-jobs.ts';

const pravega = await usePravega();
const newStream = useStreams(pravega.controllerUri);
const newFolder = useTemporaryFolders();

async function newIngress() {
  const nginx = await startNginx(pravega.controllerUri);
  onTestFinished(() => nginx.stop());
  return nginx;
}

function clientOf(nginx, options) {
  const client = new PravegaClient({ controller: nginx.controllerUri, ...options });
  onTestFinished(() => client.close());
  return client;
}

test('the five jobs run behind nginx, and none of its GOAWAYs costs a retry', async () => {
  const nginx = await newIngress();
  const logs = await runFiveJobs({
    flags: { controller: nginx.controllerUri },
    scope: uniqueScope(),
    newFolder,
    segments: 40,
  });
  expect(logs.filter(({ msg }) => msg.includes('Retrying'))).toEqual([]);
});

test('a thousand calls at once all get their answers, though nginx ends a connection after twenty', async () => {
  const nginx = await newIngress();
  const retries = [];
  const client = clientOf(nginx, { onRetry: ({ error }) => retries.push(error.message) });
  const answers = await Promise.all(Array.from({ length: 1000 }, () => client.scopeExists('_system')));
  expect(answers).toEqual(Array(1000).fill(true));
  expect(retries).toEqual([]);
  expect(await nginx.connections()).toBeGreaterThanOrEqual(50);
});

test('a 404 from nginx is a wrong address at the start, and a passing fault for a running job', async () => {
  const nginx = await newIngress();
  const { flags, append } = await newStream('a');
  const output = newFolder();
  const start = () => startJob('stream-to-file', { ...flags, controller: nginx.controllerUri, output });
  await nginx.setRouted(false);
  expect(await start().exited).toMatchObject({ code: 1, stderr: expect.stringMatching(/HTTP status 404.*gRPC port/) });

  await nginx.setRouted(true);
  const job = start();
  await job.ready();
  await nginx.setRouted(false);
  await job.waitForLog(/HTTP status 404.* Retrying/);
  await nginx.setRouted(true);
  await append('b');
  await job.stop();
  const rest = startJob('stream-to-file', {
    ...flags,
    controller: nginx.controllerUri,
    output,
    'input-endAtTail': true,
  });
  expect([(await job.exited).code, (await rest.exited).code]).toEqual([0, 0]);
  expect(await linesIn(output)).toEqual(['a', 'b']);
});

test('a token that is too large for nginx is named as the cause', async () => {
  const client = clientOf(await newIngress(), { credentials: tokenCredentials('Bearer', 'x'.repeat(40_000)) });
  await expect(client.connect()).rejects.toThrow(/for its size: it has 40007 bytes/);
});
