// What the real catalog of the other tests does not have: tokens, TLS, a prefix and storage settings.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { resolveSettings, silentReporter } from '@pravega-stream-tools/base';
import { storageOptions } from '@pravega-stream-tools/storage';
import { makeCertificates, startHttpProxy, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { newMetadata } from '../src/catalogs/folder/apply-change.ts';
import { storageSettingsWith } from '../src/catalogs/rest/storage-config.ts';
import { icebergOptions, openCatalog } from '../src/index.ts';
import { definitionWith } from './tables.ts';

const newFolder = useTemporaryFolders();
const metadataAt = (location) => newMetadata(definitionWith(), { uuid: 'u', location, now: 0 });
const refusal = (status, message = 'no') => ({ status, error: { message, type: 'Refused', code: status } });
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

/** `answer` gives a reply's JSON with its status, or nothing for that of a catalog that has the table. */
async function serve(answer = (_request) => undefined) {
  const [requests, metadata] = [[], metadataAt(newFolder())];
  const server = createServer(async (incoming, outgoing) => {
    const request = { url: incoming.url, method: incoming.method, ...incoming.headers, body: await text(incoming) };
    requests.push(request);
    const { status = 200, page, ...json } = answer(request) ?? (request.url.includes('/config') ? {} : { metadata });
    outgoing.writeHead(status).end(page ?? JSON.stringify(json));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { port } = server.address();
  return { requests, port, url: `http://127.0.0.1:${port}` };
}

async function open(url, flags = {}, more = {}) {
  const given = { 'iceberg.catalog': url, 'iceberg.table': 'lake.t', ...flags };
  const settings = { ...resolveSettings({ ...icebergOptions, ...storageOptions }, given), output: flags.output };
  const signal = new AbortController().signal;
  return openCatalog(settings, { ...silentReporter, signal, onClose: (close) => onTestFinished(close), ...more });
}

test('calls carry the warehouse, the prefix, the token and an encoded name', async () => {
  const config = { defaults: { prefix: 'other' }, overrides: { prefix: 'main%7Cw' } };
  const { url, requests } = await serve((request) => (request.url.includes('/config') ? config : undefined));
  const flags = { 'iceberg.warehouse': 's3://w/a b', 'iceberg.token': 'abc\n', 'iceberg.table': 'a.b/c.t?' };
  const catalog = await open(`${url}/api/`, flags);
  expect(requests).toEqual([]);
  await catalog.load();
  expect(requests).toMatchObject([
    { url: '/api/v1/config?warehouse=s3%3A%2F%2Fw%2Fa%20b', authorization: 'Bearer abc' },
    { url: '/api/v1/main%7Cw/namespaces/a%1Fb%2Fc/tables/t%3F', authorization: 'Bearer abc' },
  ]);
});

test("a client's token is renewed before it expires, and when it is refused", async () => {
  let issued = 0;
  let valid = '';
  const { url, requests } = await serve((request) => {
    if (request.url !== '/v1/oauth/tokens')
      return request.authorization === `Bearer ${valid}` ? undefined : refusal(401);
    valid = `token-${++issued}`;
    return { access_token: valid, expires_in: 3600 };
  });
  const catalog = await open(url, { 'iceberg.credential': 'me:a:b&c' });
  await catalog.load();
  await catalog.load();
  expect(issued).toBe(1);
  vi.setSystemTime(Date.now() + 3_000_000);
  await catalog.load();
  expect(issued).toBe(2);
  valid = 'withdrawn';
  expect(await catalog.load()).toBeDefined();
  expect(issued).toBe(3);
  expect(Object.fromEntries(new URLSearchParams(requests[0].body))).toEqual({
    grant_type: 'client_credentials',
    client_id: 'me',
    client_secret: 'a:b&c',
    scope: 'catalog',
  });
});

test.each([
  [{ 'iceberg.token': 'hush-hush' }, refusal(401, 'bad hush-hush'), /401 \(bad \[hidden\]\)\. Check --iceberg.token/],
  [
    { 'iceberg.credential': 'me:hush' },
    { status: 400, error: 'not hush' },
    /not \[hidden\].*Check --iceberg.credential/,
  ],
  [{ 'iceberg.credential': 'me:hush' }, { token: 'x' }, /no access_token/],
  [{}, { status: 404, page: '<html>' }, /what comes before \/v1\/config/],
  [{}, { page: '<html>' }, /what comes before \/v1\/config/],
  [{}, { metadata: { 'format-version': 1 } }, /format version 1/],
  [{}, { metadata: metadataAt('gs://bucket/t') }, /gs:\/\/ is not a supported storage/],
  [{ output: '/here' }, { metadata: metadataAt('file:/there') }, /is at file:\/there, not at --output \/here/],
])('a final refusal names its cause (%#)', async (flags, answer, message) => {
  const { url } = await serve(() => answer);
  await expect((await open(url, flags)).load()).rejects.toThrow(message);
});

test.each([
  [{ 'iceberg.table': 'alone' }, /a namespace and a name/],
  [{ 'iceberg.catalog': 'http://me:hush@127.0.0.1' }, /no user, password or query, not "http:..\[hidden\]@/],
  [{ 'iceberg.token': 'a', 'iceberg.credential': 'b' }, /not both/],
  [{ 'iceberg.scope': 'a' }, /--iceberg.scope does nothing without --iceberg.credential/],
  [{ 'iceberg.caFile': import.meta.filename.replace('rest-access.test', 'tables') }, /holds no certificate/],
])('%j is refused before any call', async (flags, message) => {
  await expect(open('http://127.0.0.1', flags)).rejects.toThrow(message);
});

test("a proxy's own 404 or page is an outage, and only the catalog's 404 means that there is no table", async () => {
  const answers = [{}, { status: 404, page: 'no route' }, { page: 'back soon' }, undefined, refusal(404)];
  const { url } = await serve(() => answers.shift());
  const catalog = await open(url);
  expect(await catalog.load()).toBeDefined();
  expect(await catalog.load()).toBeUndefined();
});

test('a commit that fails is sent once, and a tool gives up on a catalog that takes none', async () => {
  const { url, requests } = await serve(({ method }) => (method === 'POST' ? refusal(503) : undefined));
  const catalog = await open(url, {}, { giveUpAfterMs: 60_000 });
  const [table, change] = [await catalog.load(), { requirements: [], updates: [] }];
  expect(await catalog.commit(table, change)).toBeUndefined();
  expect(requests.filter(({ method }) => method === 'POST')).toHaveLength(1);
  vi.setSystemTime(Date.now() + 61_000);
  await expect(catalog.commit(table, change)).rejects.toMatchObject({ code: 'catalog-unavailable' });
});

test('a private authority is trusted only when it is named', async () => {
  const { authority, certificate, key } = await makeCertificates(newFolder());
  const proxy = await startHttpProxy((await serve()).port, { cert: readFileSync(certificate), key: readFileSync(key) });
  onTestFinished(proxy.close);
  const url = `https://localhost:${proxy.port}`;
  await expect((await open(url)).load()).rejects.toThrow(/name its file in --iceberg.caFile/);
  expect(await (await open(url, { 'iceberg.caFile': authority })).load()).toBeDefined();
});

test("flags win over the catalog's storage settings", () => {
  const config = { 's3.endpoint': 'http://theirs', 'client.region': 'r', 's3.sse.type': 'kms', 's3.sse.key': 'k' };
  expect(storageSettingsWith(config, { 's3.endpoint': 'http://ours', 's3.sse': 's3' })).toEqual({
    's3.endpoint': 'http://ours',
    's3.region': 'r',
    's3.sse': 's3',
  });
  expect(storageSettingsWith({ ...config, 's3.path-style-access': 'true' }, { 's3.path.style.access': false })).toEqual(
    {
      's3.endpoint': 'http://theirs',
      's3.path.style.access': true,
      's3.region': 'r',
      's3.sse': 'kms',
      's3.sse.kms-key-id': 'k',
    },
  );
});

test('a catalog that has no keys to hand out is asked without that wish', async () => {
  const { url, requests } = await serve((request) =>
    request['x-iceberg-access-delegation'] ? refusal(403) : undefined,
  );
  const catalog = await open(url);
  expect([await catalog.load(), await catalog.load()]).not.toContain(undefined);
  expect(requests).toHaveLength(4);
});

test("S3 is reached with the catalog's settings and keys, which are fetched again when they expire", async () => {
  let [loads, lifeMs, withdrawn] = [0, 0, ''];
  const s3 = await serve((request) =>
    request['x-amz-security-token'] === withdrawn
      ? { status: 400, page: '<Error><Code>ExpiredToken</Code></Error>' }
      : { status: 204, page: '' },
  );
  // Were the catalog's settings missed, the SDK would look elsewhere.
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true').stubEnv('AWS_ENDPOINT_URL', `${s3.url}/missed`);
  const { url } = await serve((request) => {
    if (request.url.includes('/config')) return { defaults: { 's3.path-style-access': 'true' } };
    const config = {
      's3.access-key-id': 'handed-out',
      's3.secret-access-key': 'secret',
      's3.session-token': `session-${++loads}`,
      's3.session-token-expires-at-ms': String(Date.now() + lifeMs),
    };
    const credentials = [
      { prefix: 's3://lake/t/', config },
      { prefix: 's3', config: { 's3.session-token': 'wrong' } },
    ];
    return {
      metadata: metadataAt('s3://lake/t'),
      config: { 's3.endpoint': s3.url },
      'storage-credentials': credentials,
    };
  });
  const { storage } = await (await open(url)).load();

  lifeMs = 3_600_000;
  await storage.delete('a');
  expect(s3.requests).toMatchObject([
    {
      url: expect.stringMatching(/^\/lake\/t\/a/),
      authorization: expect.stringContaining('handed-out'),
      'x-amz-security-token': 'session-2',
    },
  ]);
  withdrawn = 'session-2';
  await storage.delete('a');
  expect(s3.requests.at(-1)['x-amz-security-token']).toBe('session-3');
});
