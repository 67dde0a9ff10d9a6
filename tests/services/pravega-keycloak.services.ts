import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PravegaClient, passwordCredentials } from '@pravega-stream-tools/pravega';
import {
  appendTo,
  startJob,
  startKeycloak,
  startPravegaWithKeycloak,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { runFiveJobs } from '../support/five-jobs.ts';

const TOKEN_SECONDS = 8;
const newFolder = useTemporaryFolders();
const keycloak = await startKeycloak({
  tokenSeconds: TOKEN_SECONDS,
  grants: {
    ingest: ['prn::/scope:team'],
    stranger: [],
    hoarder: Array.from({ length: 100 }, (_, i) => `prn::/scope:team/stream:stream-${i}`),
  },
});
const pravega = await startPravegaWithKeycloak(keycloak);
const flags = { controller: pravega.controllerUri };
const admin = new PravegaClient({
  ...flags,
  credentials: passwordCredentials(pravega.admin.username, pravega.admin.password),
});
await admin.createScope('team');

afterAll(() => Promise.all([admin.close(), pravega.stop(), keycloak.stop()]));

async function environmentOf(client, file = join(newFolder(), 'keycloak.json')) {
  writeFileSync(file, await keycloak.accountFile(client));
  return { KEYCLOAK_SERVICE_ACCOUNT_FILE: file };
}

test('the five jobs run with the file that Keycloak gives for download', async () => {
  const logs = await runFiveJobs({
    flags: { ...flags, logLevel: 'debug' },
    env: await environmentOf('ingest'),
    scope: 'team',
    newFolder,
  });
  // How every JSON Web Token begins.
  expect(JSON.stringify(logs)).not.toContain('eyJhbGci');
});

test('a job outlives its tokens, a change of its secret and a frozen Keycloak', async () => {
  const stream = admin.stream('team/live');
  await stream.ensure();
  const env = await environmentOf('ingest');
  const job = startJob('stream-to-console', { ...flags, 'input-stream': `${stream}` }, { env });
  onTestFinished(() => job.kill());
  // The job has to ask the controller for the new segment, which takes a token that is good.
  const passes = async (event) => {
    await stream.scaleTo(1);
    await appendTo(stream, event);
    await job.waitFor(event, () => job.stdout.includes(event));
  };
  await passes('first');

  // As in a rotation, the old secret must not be asked for between the two steps.
  job.signal('SIGSTOP');
  await keycloak.changeSecret('ingest');
  await environmentOf('ingest', env.KEYCLOAK_SERVICE_ACCOUNT_FILE);
  await sleep(TOKEN_SECONDS * 1000);
  job.signal('SIGCONT');
  await passes('second');

  process.kill(keycloak.pid, 'SIGSTOP');
  await job
    .waitForLog(/Cannot get a token from Keycloak.* Retrying/)
    .finally(() => process.kill(keycloak.pid, 'SIGCONT'));
  await passes('third');
  expect(await job.stop()).toMatchObject({ code: 0, stdout: 'first\nsecond\nthird\n' });
});

test.for([
  ['stranger', 'team/live', /refused client stranger \(HTTP 403, access_denied\).* granted permissions/],
  ['ingest', 'other/live', /does not permit this user to read stream other\/live/],
  ['hoarder', 'team/stream-1', /token of Keycloak client hoarder for its size: it has \d{5} bytes.* 8 KiB/],
])('the client %s is told why it cannot read %s', async ([client, stream, message]) => {
  const job = startJob('stream-to-console', { ...flags, 'input-stream': stream }, { env: await environmentOf(client) });
  expect(await job.exited).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});
