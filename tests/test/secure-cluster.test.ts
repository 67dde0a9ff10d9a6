import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:tls';
import { eventsOf, PravegaClient, passwordCredentials } from '@pravega-stream-tools/pravega';
import {
  readParquet,
  runToEnd,
  startJob,
  startPravegaProxy,
  startSecurePravega,
  uniqueScope,
  usePravega,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { afterAll, describe, expect, test } from 'vitest';

const newFolder = useTemporaryFolders();
const [secure, plain] = await Promise.all([startSecurePravega(), usePravega()]);
const { admin, reader, certificates } = secure;
const ca = readFileSync(certificates.authority);
const tls = { controller: secure.controllerUri, trustStore: certificates.authority };
const credentials = passwordCredentials(admin.username, admin.password);
const client = new PravegaClient({ controller: secure.controllerUri, tls: { ca }, credentials });
const scope = uniqueScope();
const sensors = `${scope}/sensors`;
const toTail = { 'input-stream': sensors, 'input-endAtTail': true };

afterAll(() => {
  client.close();
  return secure.stop();
});

const basicToken = ({ username, password }) => Buffer.from(`${username}:${password}`).toString('base64');
const withPrefix = (prefix, flags) =>
  Object.fromEntries(Object.entries(flags).map(([name, value]) => [`${prefix}-${name}`, value]));

function expectNoSecret(text, users = [admin, reader]) {
  for (const secret of users.flatMap((user) => [user.password, basicToken(user)])) expect(text).not.toContain(secret);
  // How every JSON Web Token begins.
  expect(text).not.toContain('eyJhbGci');
}

/** Runs a job to its end at the most talkative level. */
async function run(command, flags, options) {
  const result = await runToEnd(command, { ...flags, logLevel: 'debug' }, options);
  expectNoSecret(result.stderr);
  expect(result.stderr).not.toContain('DeprecationWarning');
  return result;
}

function contentsOf(folder, pattern = /./) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && pattern.test(entry.name))
    .map((entry) => readFileSync(join(entry.parentPath, entry.name), 'latin1'))
    .join('');
}

async function eventsIn(stream) {
  const events = [];
  for await (const batch of stream.read({ to: await stream.tailCut() })) events.push(...eventsOf(batch).map(String));
  return events;
}

await run('sample-data-generator', { ...tls, ...admin, 'output-stream': sensors, numEvents: 20, eventsPerSec: 0 });
const events = await eventsIn(client.stream(sensors));
const lines = events.map((event) => `${event}\n`).join('');

describe.concurrent('with TLS and passwords', () => {
  test('the generator has written its events', () => {
    expect(events.map((event) => JSON.parse(event).eventNumber)).toEqual([...Array(20).keys()]);
  });

  test('a user who may only read copies to text files, with the password in a file', async () => {
    const [output, passwordFile] = [newFolder(), join(newFolder(), 'password')];
    writeFileSync(passwordFile, `${reader.password}\n`);
    await run('stream-to-file', { ...tls, username: reader.username, passwordFile, ...toTail, output });
    expect(contentsOf(output, /^part-/)).toBe(lines);
    expectNoSecret(contentsOf(output));
  });

  test('that user copies to Parquet in two threads, with a token in the environment', async () => {
    const output = newFolder();
    const schema = { type: 'record', name: 'Sample', fields: [{ name: 'eventNumber', type: 'long' }] };
    const avroSchema = Buffer.from(JSON.stringify(schema)).toString('base64');
    const env = { pravega_client_auth_method: 'Basic', pravega_client_auth_token: basicToken(reader) };
    await run('stream-to-parquet', { ...tls, ...toTail, output, avroSchema, parallelism: 2 }, { env });
    expect((await readParquet(`${output}/**/part-*`)).map((row) => Number(row.eventNumber))).toEqual([
      ...Array(20).keys(),
    ]);
    expectNoSecret(contentsOf(output));
  });

  test('that user prints a stream, by way of a seed whose certificate has another name', async () => {
    const controller = `pravegas://127.0.0.1:${secure.port}`;
    const { stdout } = await run('stream-to-console', {
      ...tls,
      ...reader,
      ...toTail,
      controller,
      validateHostName: false,
    });
    expect(stdout).toBe(lines);
  });

  test('a stream is copied to a plain cluster and back', async () => {
    const [away, back] = [`${uniqueScope()}/away`, `${scope}/back`];
    const there = { controller: plain.controllerUri, 'input-endAtTail': true };
    await run('stream-to-stream', {
      ...there,
      ...withPrefix('input', { ...tls, ...reader, stream: sensors }),
      'output-stream': away,
    });
    await run('stream-to-stream', {
      ...there,
      'input-stream': away,
      ...withPrefix('output', { ...tls, ...admin, stream: back }),
    });
    expect(await eventsIn(client.stream(back))).toEqual(events);
    const stored = (await client.listStreams(scope)).filter((name) => !name.startsWith('_'));
    for (const name of stored) expectNoSecret((await eventsIn(client.stream(`${scope}/${name}`))).join());
  });

  test('that user can inspect a stream', async () => {
    const { stdout } = await run(['stream', 'info', sensors], { ...tls, ...reader, json: true });
    expect(stdout).toContain('sensors');
  });

  test("the server's own certificate will do as a trust store", async ({ onTestFinished }) => {
    const tls = { ca: readFileSync(certificates.certificate) };
    const pinned = new PravegaClient({ controller: secure.controllerUri, tls, credentials });
    onTestFinished(() => pinned.close());
    expect(await eventsIn(pinned.stream(sensors))).toEqual(events);
  });
});

describe.concurrent('a job fails at once, and says which cluster and why, given', () => {
  const wrong = { username: admin.username, password: 'not-the-password' };

  test.each([
    ['a wrong password', wrong, /output cluster at localhost:\d+ refused the password of user admin/],
    ['no credentials', { username: '', password: '' }, /output cluster .* requires credentials/],
    ['a user who may only read', reader, /output cluster .* does not permit this user to create stream/],
    ['an unknown authority', { trustStore: certificates.otherAuthority }, /output cluster .* unknown authority/],
    ['no trust store', { trustStore: '' }, /output cluster .* unknown authority/],
    [
      'a wrong host name',
      { controller: `tls://127.0.0.1:${secure.port}` },
      /output cluster .* not issued for the host name 127\.0\.0\.1 \(it is for DNS:localhost\)/,
    ],
    [
      'an unknown authority, even with host names unchecked',
      { trustStore: certificates.otherAuthority, validateHostName: false },
      /output cluster .* unknown authority/,
    ],
    ['tcp:// for a TLS port', { controller: `tcp://localhost:${secure.port}` }, /output cluster .* tls:\/\//],
    [
      'tls:// for a plain port',
      { controller: plain.controllerUri.replace('tcp', 'tls') },
      /TLS is not spoken .* output cluster/,
    ],
  ])('%s', async (_, flags, message) => {
    const output = withPrefix('output', { ...flags, stream: `${scope}/refused` });
    const env = { NODE_TLS_REJECT_UNAUTHORIZED: '0', NODE_NO_WARNINGS: '1' };
    const job = startJob('stream-to-stream', { ...tls, ...admin, ...toTail, ...output, logLevel: 'debug' }, { env });
    const { code, logs, stderr } = await job.exited;
    expect(logs.find((line) => line.level === 'error')?.msg).toMatch(message);
    expect(code).toBe(1);
    expect(stderr).not.toContain('Retrying');
    expectNoSecret(stderr, [admin, reader, wrong]);
  });
});

describe.concurrent('delegation tokens', () => {
  /** Lets a client without TLS reach a port that has it, so that the controller's answers can be replaced. */
  async function withoutTls({ onTestFinished }, port, ALPNProtocols) {
    const relay = createServer((near) => {
      const far = connect({ host: 'localhost', port, ca, ALPNProtocols });
      for (const socket of [near, far]) socket.on('error', () => {});
      near.pipe(far).pipe(near);
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void relay.close());
    return relay.address().port;
  }

  const varint = (value) => (value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >> 7)]);
  const textField = (text) => [0x0a, ...varint(text.length), ...Buffer.from(text)];

  /** Standalone's tokens always last ten minutes, so the test issues its own for the real segment store. */
  async function streamWithTokens(context, { seconds, signingKey }) {
    const stream = client.stream(`${uniqueScope()}/tokens`);
    await stream.ensure();
    const proxy = await startPravegaProxy(`tcp://localhost:${await withoutTls(context, secure.port, ['h2'])}`);
    const storePort = await withoutTls(context, secure.segmentStorePort);
    const seen = { tokens: 0, retries: [] };
    proxy.intercept('getURI', () => Uint8Array.of(...textField('127.0.0.1'), 0x10, ...varint(storePort)));
    proxy.intercept('getDelegationToken', () => {
      const iat = Math.floor(Date.now() / 1000);
      const resource = `prn::/scope:${stream.name.scope}/stream:${stream.name.stream}`;
      const claims = { sub: 'test', aud: 'segmentstore', iat, exp: iat + seconds, [resource]: 'READ_UPDATE' };
      const signed = [{ alg: 'HS512' }, claims]
        .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
        .join('.');
      seen.tokens++;
      return Uint8Array.from(
        textField(`${signed}.${createHmac('sha512', signingKey).update(signed).digest('base64url')}`),
      );
    });
    const onRetry = ({ error }) => seen.retries.push(error.message);
    const proxied = new PravegaClient({ controller: proxy.controllerUri, credentials, onRetry });
    context.onTestFinished(() => {
      proxied.close();
      return proxy.close();
    });
    return { stream: proxied.stream(stream.name), seen };
  }

  test('are renewed under a reader, a writer and a transaction without a word', async (context) => {
    // The key that every standalone server signs with.
    const { stream, seen } = await streamWithTokens(context, { seconds: 8, signingKey: 'secret' });
    const [writer, transaction, batches] = [stream.writer(), await stream.beginTransaction(), stream.read()];
    const written = [];
    // Reading and writing each take a token, so this outlives at least two of each.
    while (seen.tokens < 6) {
      const event = `${written.length}`;
      written.push(event);
      await Promise.all([writer.write(event), transaction.write(event)]);
      await Promise.all([writer.flush(), transaction.flush()]);
      expect(eventsOf((await batches.next()).value).map(String)).toEqual([event]);
      await sleep(50);
    }
    await transaction.commit();
    await transaction.waitUntilCommitted();
    expect(await eventsIn(stream)).toEqual([...written, ...written]);
    expect(seen.retries).toEqual([]);
  });

  test('that the segment store keeps rejecting end the call', async (context) => {
    const { stream } = await streamWithTokens(context, { seconds: 600, signingKey: 'another key' });
    const rejected = { code: 'token-rejected', retryable: false };
    await expect(stream.segmentInfo(0n)).rejects.toMatchObject(rejected);
    await expect(stream.conditionalWriter().append(Buffer.from('a'), 0n)).rejects.toMatchObject(rejected);
  });
});
