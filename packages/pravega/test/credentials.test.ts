import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { makeCertificates, useTemporaryFolders, waitFor } from '@pravega-stream-tools/testkit';
import { afterEach, describe, expect, test, vi } from 'vitest';
import {
  credentialsFromEnvironment,
  keycloakCredentials,
  PravegaClient,
  passwordFileCredentials,
  tokenCredentials,
} from '../src/index.ts';

const newFolder = useTemporaryFolders();
const certificates = await makeCertificates(newFolder());
const ca = readFileSync(certificates.authority, 'utf8');
const SECRET = 'hunter2 &+:%é';

afterEach(() => vi.useRealTimers());

function fileWith(content) {
  const path = join(newFolder(), 'file');
  writeFileSync(path, content);
  return path;
}

async function listen({ onTestFinished }, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

/** A client of a controller that only checks the header. Standalone has no handler for bearer tokens. */
async function clientOf(context, credentials, accepts, connectTimeoutMs?) {
  const seen = [];
  const retries = [];
  const controller = http2.createServer().on('stream', (stream, { authorization }) => {
    seen.push(authorization);
    const trailers = accepts(authorization)
      ? { 'grpc-status': 0 }
      : { 'grpc-status': 16, 'grpc-message': authorization };
    stream.on('error', () => {}).resume();
    stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
    stream.once('wantTrailers', () => stream.sendTrailers(trailers)).end(Buffer.alloc(5));
  });
  const client = new PravegaClient({
    controller: `127.0.0.1:${await listen(context, controller)}`,
    credentials,
    connectTimeoutMs,
    onRetry: ({ error }) => retries.push(error),
  });
  context.onTestFinished(() => client.close());
  return { client, seen, retries, call: () => client.scopeExists('any') };
}

/** Keycloak's token endpoint, with the two grants as its guides for service accounts and authorization describe them. */
async function startKeycloak(context) {
  const keycloak = { secret: SECRET, permitted: true, outage: undefined, issued: [] };
  function answer({ method, url, headers }, form) {
    keycloak.onRequest?.();
    if (keycloak.outage) return [keycloak.outage, {}];
    if (method !== 'POST' || url !== '/auth/realms/my%20realm/protocol/openid-connect/token') return [404, {}];
    if (headers['content-type'] !== 'application/x-www-form-urlencoded') return [415, {}];
    if (form.grant_type === 'client_credentials') {
      const known = form.client_id === 'ingest' && form.client_secret === keycloak.secret;
      const refusal = { error: 'unauthorized_client', error_description: form.client_secret };
      return known ? [200, { access_token: 'own-token' }] : [401, refusal];
    }
    if (form.grant_type !== 'urn:ietf:params:oauth:grant-type:uma-ticket') return [400, {}];
    if (headers.authorization !== 'Bearer own-token') return [401, {}];
    if (form.audience !== 'pravega-controller' || !keycloak.permitted) return [403, { error: 'access_denied' }];
    // Issued in 1970 for 300 s, as if Keycloak's clock were far off.
    const claims = Buffer.from(JSON.stringify({ iat: 1000, exp: 1300 })).toString('base64url');
    const token = `header.${claims}.${keycloak.issued.length}`;
    keycloak.issued.push(`Bearer ${token}`);
    return [200, { access_token: token }];
  }
  const identity = { cert: readFileSync(certificates.certificate), key: readFileSync(certificates.key) };
  const server = https.createServer(identity, async (request, response) => {
    const [status, body] = answer(request, Object.fromEntries(new URLSearchParams(await text(request))));
    response.writeHead(status).end(JSON.stringify(body));
  });
  const url = `https://localhost:${await listen(context, server)}/auth/`;
  keycloak.account = (secret) =>
    JSON.stringify({ realm: 'my realm', 'auth-server-url': url, resource: 'ingest', credentials: { secret } });
  keycloak.file = fileWith(keycloak.account(SECRET));
  keycloak.isNewest = (header) => header === keycloak.issued.at(-1);
  return keycloak;
}

function skipAhead(seconds) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + seconds * 1000 });
}

describe('a Keycloak service account', () => {
  test('gets one token for many calls, and the next before it expires', async (context) => {
    const keycloak = await startKeycloak(context);
    const credentials = await credentialsFromEnvironment(
      {
        pravega_client_auth_method: 'Bearer',
        pravega_client_auth_loadDynamic: 'true',
        KEYCLOAK_SERVICE_ACCOUNT_FILE: keycloak.file,
      },
      { ca },
    );
    const { call, seen, retries } = await clientOf(context, credentials, keycloak.isNewest);
    await Promise.all([call(), call(), call()]);
    expect(keycloak.issued).toHaveLength(1);
    skipAhead(250);
    await Promise.all([call(), call()]);
    expect(keycloak.issued).toHaveLength(2);
    expect([seen.at(-1), retries]).toEqual([keycloak.issued[1], []]);
    expect(inspect(credentials, { showHidden: true })).not.toMatch(/hunter2|header\./);
  });

  test('outlasts an outage of Keycloak, and picks up a changed secret', async (context) => {
    const keycloak = await startKeycloak(context);
    const { call, retries } = await clientOf(
      context,
      await keycloakCredentials(keycloak.file, { ca }),
      keycloak.isNewest,
    );
    await call();
    keycloak.outage = 503;
    skipAhead(250);
    await call();
    expect(retries).toEqual([]);

    keycloak.issued.push('the old token has expired');
    const waiting = call();
    await waitFor('a retry', () => retries.length > 0);
    expect(retries[0]).toMatchObject({ code: 'credentials-unavailable', message: expect.stringContaining('HTTP 503') });
    // At the worst moment, when a request with the old secret is already under way.
    keycloak.onRequest = () => {
      Object.assign(keycloak, { secret: 'changed', outage: undefined, onRequest: undefined });
      writeFileSync(keycloak.file, keycloak.account('changed'));
    };
    await waiting;
  });

  test.for([
    [{ secret: 'another' }, { ca }, 'bad-credentials', 'refused client ingest (HTTP 401, unauthorized_client)'],
    [{ permitted: false }, { ca }, 'bad-credentials', 'granted permissions on pravega-controller'],
    [{ outage: 302 }, { ca }, 'credentials-unavailable', 'HTTP 302'],
    [{ outage: 200 }, { ca }, 'credentials-unavailable', 'holds no token'],
    [{}, {}, 'tls-unknown-authority', 'certificate of Keycloak at https://localhost'],
  ])('fails at the start with %j', async ([state, options, code, message], context) => {
    const keycloak = Object.assign(await startKeycloak(context), state);
    const { call } = await clientOf(context, await keycloakCredentials(keycloak.file, options), () => true, 1000);
    const error = await call().catch((failure) => failure);
    expect(error).toMatchObject({ code, retryable: false, message: expect.stringContaining(message) });
    expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
  });

  test.each([
    ['{"credentials": {"secret": hunter2}}', 'auth-server-url'],
    ['{"auth-server-url": "localhost", "realm": "r"}', 'http or https URL'],
    [
      '{"auth-server-url": "http://localhost", "realm": "r", "resource": "c", "credentials": null}',
      'credentials.secret',
    ],
  ])('is refused the file %s', async (content, message) => {
    const error = await keycloakCredentials(fileWith(content)).catch((failure) => failure);
    expect(error.message).toContain(message);
    expect(inspect(error)).not.toContain('hunter2');
  });
});

test('a password file is read again when its password is refused', async (context) => {
  const basic = (password) => `Basic ${Buffer.from(`alice:${password}`).toString('base64')}`;
  const path = fileWith(' old \r\n');
  let password = ' old ';
  const credentials = await passwordFileCredentials('alice', path);
  const { call } = await clientOf(context, credentials, (header) => header === basic(password));
  await call();
  password = 'new';
  await expect(call()).rejects.toThrow('refused the password of user alice');
  writeFileSync(path, 'new');
  await call();
});

test.for(['hunter2', 'hunter2\nsecond line'])('the bad token %j is in no error', async (token, context) => {
  const { call } = await clientOf(context, tokenCredentials('Bearer', token), () => false);
  const error = await call().catch((failure) => failure);
  expect(error.code).toBe('bad-credentials');
  expect(inspect(error)).not.toContain('hunter2');
});

test('a controller that is named by its address is checked against that address', async (context) => {
  const folder = newFolder();
  const request =
    'req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=any -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', request.split(' '), { cwd: folder, stdio: 'ignore' });
  const [cert, key] = ['cert', 'key'].map((name) => readFileSync(join(folder, name)));
  const controller = http2.createSecureServer({ cert, key }).on('stream', (stream) => {
    stream.respond({ 'content-type': 'application/grpc', 'grpc-status': 16 }, { endStream: true });
  });
  const port = await listen(context, controller);
  const connectTo = (host) => {
    const client = new PravegaClient({ controller: `tls://${host}:${port}`, tls: { ca: cert } });
    return client.connect().finally(() => client.close());
  };
  await expect(connectTo('127.0.0.1')).rejects.toThrow('requires credentials');
  await expect(connectTo('localhost')).rejects.toMatchObject({ code: 'tls-wrong-host' });
});

describe('the environment', () => {
  test('gives a fixed token ahead of a service account, or nothing', async () => {
    const env = {
      pravega_client_auth_method: 'Basic',
      pravega_client_auth_token: 'abc\n',
      KEYCLOAK_SERVICE_ACCOUNT_FILE: 'unused',
    };
    expect(await (await credentialsFromEnvironment(env)).authorization()).toBe('Basic abc');
    expect(await credentialsFromEnvironment({ pravega_client_auth_method: '' })).toBeUndefined();
  });

  test.each([
    [{ pravega_client_auth_method: 'Basic' }, 'Set both'],
    [{ pravega_client_auth_token: 'hunter2' }, 'Set both'],
    [{ pravega_client_auth_method: 'Basic hunter2' }, 'must be one word'],
    [{ pravega_client_auth_method: 'Custom', pravega_client_auth_loadDynamic: 'true' }, 'Java plug-in'],
    [
      { KEYCLOAK_SERVICE_ACCOUNT_FILE: '{"secret":"hunter2"}' },
      'Cannot read the Keycloak service account file (ENOENT)',
    ],
  ])('is refused with %j', async (env, message) => {
    const error = await credentialsFromEnvironment(env).catch((failure) => failure);
    expect(error.message).toContain(message);
    expect(inspect(error)).not.toContain('hunter2');
  });
});
