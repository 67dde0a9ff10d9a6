import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { silentReporter } from '@pravega-stream-tools/base';
import { S3_KEYS, s3Error, startS3, useTemporaryFolders, waitFor } from '@pravega-stream-tools/testkit';
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest';
import { rangeOf, stage, textOf } from './helpers.ts';
import { setUpBucket } from './s3-helpers.ts';

const server = await startS3({ ignoresUnknownHeaders: true });
afterAll(server.stop);
const temporaryFolder = useTemporaryFolders();
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

const NO_KEYS = { 's3.access-key': undefined, 's3.secret-key': undefined };
const MINUTE_MS = 60_000;

const realNow = Date.now;
const skipAhead = (ms) => vi.spyOn(Date, 'now').mockImplementation(() => realNow() + ms);

/** Each puts credentials with a token where the SDK's chain finds them. */
const SOURCES = {
  'a credentials file': (folder, token) =>
    writeFileSync(
      join(folder, 'credentials'),
      `[default]\naws_access_key_id=${S3_KEYS.accessKeyId}\naws_secret_access_key=${S3_KEYS.secretAccessKey}\naws_session_token=${token}\n`,
    ),
  'a credential process': (folder, token) => {
    const { accessKeyId: AccessKeyId, secretAccessKey: SecretAccessKey } = S3_KEYS;
    const Expiration = new Date(Date.now() + 60 * MINUTE_MS);
    const answer = { Version: 1, AccessKeyId, SecretAccessKey, SessionToken: token, Expiration };
    writeFileSync(join(folder, 'answer'), JSON.stringify(answer));
    writeFileSync(join(folder, 'config'), `[default]\ncredential_process=cat ${join(folder, 'answer')}\n`);
  },
  'the environment': (_, token) => {
    vi.stubEnv('AWS_ACCESS_KEY_ID', S3_KEYS.accessKeyId);
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', S3_KEYS.secretAccessKey);
    vi.stubEnv('AWS_SESSION_TOKEN', token);
  },
};
const RENEWABLE = ['a credentials file', 'a credential process'];

const CALLS = {
  HEAD: async (storage) => expect(await storage.stat('file')).toMatchObject({ size: 1 }),
  GET: async (storage) => expect(await textOf(storage, 'file')).toBe('x'),
  'ranged GET': async (storage) => expect(`${await rangeOf(storage, 'file', 0)}`).toBe('x'),
  upload: async (storage) => expect(await storage.publish([await stage(storage, 'part', 'x')])).toEqual(['published']),
};

/** AWS's answer, and MinIO's. The reply to a HEAD has no body, so it holds only the status. */
const EXPIRED = { aws: s3Error(400, 'ExpiredToken'), minio: s3Error(403, 'InvalidAccessKeyId') };

async function setUp(context, source, refusal = EXPIRED.aws) {
  const home = temporaryFolder();
  for (const name of ['AWS_PROFILE', 'AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY']) vi.stubEnv(name, undefined);
  vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', join(home, 'credentials'));
  vi.stubEnv('AWS_CONFIG_FILE', join(home, 'config'));
  const issue = (token) => SOURCES[source](home, token);
  issue('first-token');
  const warnings = [];
  const log = { ...silentReporter.log, warn: (message) => warnings.push(message) };
  const { storage, direct, proxy } = await setUpBucket(context, server, { flags: NO_KEYS, environment: { log } });
  const expired = new Set();
  proxy.intercept(({ headers }, forward) => (expired.has(headers['x-amz-security-token']) ? refusal : forward()));
  await direct.createExclusive('file', Buffer.from('x'));
  const nextWarning = (seen = warnings.length) => waitFor('a warning', () => warnings[seen]);
  return { storage, home, issue, expire: (token) => expired.add(token), warnings, nextWarning };
}

describe.each(Object.keys(CALLS))('a token that expires before the next %s', (call) => {
  test.for([...RENEWABLE.map((source) => [source, 'aws']), [RENEWABLE[0], 'minio']])(
    'is replaced from %s, even a little late (%s)',
    async ([source, store], context) => {
      const { storage, issue, expire, nextWarning } = await setUp(context, source, EXPIRED[store]);
      await storage.connect('read');
      expire('first-token');
      const done = CALLS[call](storage);
      expect(await Promise.race([done, nextWarning(0)])).toMatch(/credentials have expired/);
      issue('second-token');
      await done;
    },
  );

  test('stops the job at once if it is in the environment', async (context) => {
    const { storage, expire, warnings } = await setUp(context, 'the environment');
    await storage.connect('read');
    expire('first-token');
    await expect(CALLS[call](storage)).rejects.toMatchObject({
      code: 'credentials-expired',
      message: expect.stringMatching(/400 ExpiredToken.*cannot be renewed/),
    });
    expect(warnings).toEqual([]);
  });
});

test.for(RENEWABLE)('a token that %s does not renew stops the job after five minutes', async (source, context) => {
  const { storage, expire, nextWarning } = await setUp(context, source);
  await storage.connect('read');
  expire('first-token');
  const failure = CALLS.HEAD(storage).catch((error) => error);
  await nextWarning();
  skipAhead(4 * MINUTE_MS);
  expect(await Promise.race([failure, nextWarning().then(() => nextWarning())])).toMatch(/Retrying/);
  skipAhead(6 * MINUTE_MS);
  expect(await failure).toMatchObject({
    code: 'credentials-expired',
    retryable: false,
    message: expect.stringMatching(/not renewed within 5 minutes/),
  });
});

test('a source that stops giving credentials stops the job after five minutes', async (context) => {
  const { storage, home, expire, warnings } = await setUp(context, 'a credential process');
  await storage.connect('read');
  writeFileSync(join(home, 'config'), '[default]\ncredential_process=false\n');
  expire('first-token');
  const failure = CALLS.GET(storage).catch((error) => error);
  await waitFor('the source to fail', () => warnings.some((line) => /no S3 credentials/.test(line)));
  skipAhead(6 * MINUTE_MS);
  expect(await failure).toMatchObject({ code: 'no-credentials', retryable: false });
});

test('each expiry has its own five minutes', async (context) => {
  const { storage, issue, expire, nextWarning } = await setUp(context, 'a credentials file');
  await storage.connect('read');
  for (const [old, next] of [
    ['first-token', 'second-token'],
    ['second-token', 'third-token'],
  ]) {
    expire(old);
    const done = storage.stat('none');
    await Promise.race([done, nextWarning()]);
    issue(next);
    expect(await done).toBeUndefined();
    skipAhead(6 * MINUTE_MS);
  }
});

test('a token that has expired before the start is named', async (context) => {
  const { storage, expire } = await setUp(context, 'the environment');
  expire('first-token');
  await expect(storage.connect('write')).rejects.toMatchObject({ code: 'credentials-expired' });
});

test('a token from a file is not quoted in an error', async (context) => {
  const reply = s3Error(403, 'AccessDenied');
  const quoting = { ...reply, body: reply.body.replace('Injected', 'Not with first-token') };
  const { storage, expire } = await setUp(context, 'a credentials file', quoting);
  expire('first-token');
  await expect(storage.read('file')).rejects.toThrow('Not with [hidden]');
});
