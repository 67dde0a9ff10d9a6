import { execFile } from 'node:child_process';
import { chmod, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { validate } from '@readme/openapi-parser';
import { describe, expect, test } from 'vitest';
import { MAX_REQUEST_BYTES } from '../src/api/handler.ts';
import { ROUTES } from '../src/api/routes.ts';
import { formatLogLine } from '../src/job-listing.ts';
import { connectToSession } from '../src/session-client.ts';
import { eventually, temporaryFolder, testSession } from './test-session.ts';

// The scripted job logs this variable if it inherits it.
process.env.STREAM_TOOLS_TOKEN = 'SECRET-of-the-server';

describe.concurrent('the token', () => {
  test('is needed for every operation, whether or not its path exists', async (context) => {
    const { request, token } = await testSession(context);
    const paths = [...ROUTES, { method: 'GET', path: '/openapi.json' }, { method: 'POST', path: '/' }];
    for (const { method, path } of [...paths, { method: 'GET', path: `/jobs?token=${token}` }]) {
      for (const authorization of ['', 'Bearer', `Bearer ${token.slice(1)}`, `Bearer ${token}x`, `Basic ${token}`]) {
        const response = await request(method, path.replace('{name}', 'a'), undefined, { authorization });
        expect([response.status, response.headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
      }
    }
    expect((await request('GET', '/jobs')).status).toBe(200);
  });

  test('is stored, like every other file, for its owner only', async (context) => {
    const folder = join(await temporaryFolder(context), 'new');
    const session = await testSession(context, { folder });
    await session.submit('a');
    await session.until('a', 'running');
    await session.client.stop('a');
    const paths = await readdir(folder, { recursive: true });
    expect(paths).toEqual(expect.arrayContaining(['token', 'jobs/a/job.json', 'jobs/a/log.jsonl']));
    for (const path of ['.', ...paths])
      expect([path, (await stat(join(folder, path))).mode & 0o077]).toEqual([path, 0]);
  });

  test('is refused when others can read it, or when it is too short', async (context) => {
    const { folder, server } = await testSession(context);
    await server.close();
    await chmod(server.tokenFile, 0o644);
    await expect(testSession(context, { folder })).rejects.toThrow('open to other users');
    await chmod(server.tokenFile, 0o600);
    await writeFile(server.tokenFile, '\n');
    await expect(testSession(context, { folder })).rejects.toThrow('32 to 512');
  });

  test('goes unasked only to the server that made it', async (context) => {
    const [mine, other] = await Promise.all([testSession(context), testSession(context)]);
    const at = ({ server }, more) => ({ folder: mine.folder, address: 'localhost', port: +server.url.port, ...more });
    expect(await (await connectToSession(at(mine))).list()).toEqual([]);
    await expect(connectToSession(at(other))).rejects.toThrow('No session server of yours');
    expect(await (await connectToSession(at(other, { token: other.token }))).list()).toEqual([]);
    await expect((await connectToSession(at(other, { token: mine.token }))).list()).rejects.toThrow(
      'refused the token',
    );
  });
});

describe.concurrent('the API', () => {
  test('answers bad requests with a reason, and changes nothing', async (context) => {
    const { request, client } = await testSession(context);
    const job = (more) => ({ name: 'a', job: 'scripted', ...more });
    for (const [status, reason, ...call] of [
      [400, 'not JSON', 'POST', '/jobs', '{"name":'],
      [400, 'expected object', 'POST', '/jobs', `${'['.repeat(100_000)}${']'.repeat(100_000)}`],
      [400, 'name: must be', 'POST', '/jobs', job({ name: '../a' })],
      [400, 'no job called "--help"', 'POST', '/jobs', job({ job: '--help' })],
      [400, 'in quotes', 'POST', '/jobs', job({ parameters: { a: 1 } })],
      [400, 'leading dashes', 'POST', '/jobs', job({ parameters: { '--a': '1' } })],
      [400, 'Unrecognized key: "env"', 'POST', '/jobs', job({ env: {} })],
      [413, 'at most 1 MiB', 'POST', '/jobs', job({ parameters: { a: 'x'.repeat(3 * MAX_REQUEST_BYTES) } })],
      [415, 'Content-Type', 'POST', '/jobs', job(), { 'content-type': 'text/plain' }],
      [404, 'no job called "a"', 'POST', '/jobs/a/stop'],
      [404, 'no job called', 'DELETE', '/jobs/..%2Ftoken'],
      [404, 'no such path', 'GET', '/page/..%2F..%2Fpackage.json'],
      [400, 'limit', 'GET', '/jobs/a/logs?limit=many'],
      [405, 'GET, POST', 'PUT', '/jobs'],
    ]) {
      const response = await request(...call);
      expect([response.status, (await response.json()).error.message]).toEqual([
        status,
        expect.stringContaining(reason),
      ]);
    }
    expect(await client.list()).toEqual([]);
  });

  test('has a valid OpenAPI description, which lists the statuses that it gives', async (context) => {
    const { request } = await testSession(context);
    const description = await (await request('GET', '/openapi.json')).json();
    expect(await validate(structuredClone(description))).toMatchObject({ valid: true });
    const job = { name: 'a', job: 'scripted' };
    for (const [method, path, status, body] of [
      ['POST', '/jobs', 201, job],
      ['POST', '/jobs', 200, job],
      ['GET', '/jobs/{name}/logs', 200],
      ['POST', '/jobs/{name}/stop', 200],
      ['DELETE', '/jobs/{name}', 204],
      ['GET', '/jobs/{name}', 404],
    ]) {
      expect((await request(method, path.replace('{name}', 'a'), body)).status).toBe(status);
      expect(description.paths[path][method.toLowerCase()].responses).toHaveProperty(String(status));
    }
  });

  test('returns no secret, even one that the job prints', async (context) => {
    const session = await testSession(context);
    const parameters = {
      pin: 'SECRET "one"',
      'db.Password': 'SECRET-two\nSECRET-three',
      address: 'tcp://me:SECRET@four@host:9090',
      print: 'seen: SECRET-three',
      keyFieldNames: 'sensorId',
    };
    await session.submit('a', parameters, { secretParameters: { plain: 'SECRET-five' } });
    const job = await session.until('a', 'running');
    await eventually(async () => expect(await session.log('a')).toMatch(/(?=.*Settings)(?=.*^seen: \[hidden\]$)/ms));
    expect(job.parameters).toMatchObject({
      pin: '[hidden]',
      address: 'tcp://[hidden]@host:9090',
      keyFieldNames: 'sensorId',
    });
    const refusal = await session.submit('b', { pin: 'SECRET-six', refuse: 'SECRET-six' }).catch(String);
    expect(refusal).toContain('Bad setting [hidden]');
    const stored = await readFile(join(session.folder, 'jobs/a/log.jsonl'), 'utf8');
    expect(JSON.stringify([job, await session.client.list(), await session.log('a'), stored])).not.toContain('SECRET');
  });

  test('works over TLS, for a client that trusts the certificate', async (context) => {
    const files = await temporaryFolder(context);
    const [certFile, keyFile] = [join(files, 'cert.pem'), join(files, 'key.pem')];
    await promisify(execFile)('openssl', [
      ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost'.split(' '),
      ...['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1', '-out', certFile, '-keyout', keyFile],
    ]);
    const { client, folder, server } = await testSession(context, { tls: { certFile, keyFile }, caFile: certFile });
    expect([client.url.protocol, await client.list()]).toEqual(['https:', []]);
    const byName = { folder, address: 'localhost', port: +server.url.port };
    expect(await (await connectToSession({ ...byName, caFile: certFile })).list()).toEqual([]);
    await expect((await connectToSession(byName)).list()).rejects.toThrow('rest.caFile');
    await expect(testSession(context, { tls: { certFile, keyFile: certFile } })).rejects.toThrow('PEM certificate');
  });
});

describe.concurrent('modules', () => {
  const text = { fileName: 'mine.ts', source: 'export default 1;' };

  test('are refused however they are named', async (context) => {
    const { request, client } = await testSession(context);
    const statusOf = async (more) => (await request('POST', '/jobs', { name: 'a', job: 'scripted', ...more })).status;
    for (const name of ['transform', 'TRANSFORM', 'input-transform', 'trans_form', 'transform.source', 'udf']) {
      expect(await statusOf({ parameters: { [name]: 'mine.ts' } })).toBe(403);
      expect(await statusOf({ secretParameters: { [name]: 'mine.ts' } })).toBe(403);
    }
    for (const more of [
      { job: 'run' },
      { job: 'pipeline' },
      { pipeline: '/mine.ts' },
      { pipeline: text },
      { transform: text },
    ]) {
      expect(await statusOf(more)).toBe(403);
    }
    for (const name of ['config', 'Config', 'purgeState', '--transform', 'transform=mine.ts', 'a\ntransform']) {
      expect(await statusOf({ parameters: { [name]: 'true' } })).toBe(400);
      expect(await statusOf({ secretParameters: { [name]: 'true' } })).toBe(400);
    }
    expect(await client.list()).toEqual([]);
  });

  test('run with allowModules, and not under a later server without it', async (context) => {
    const first = await testSession(context, { allowModules: true });
    await expect(first.submit('a', {}, { transform: { ...text, fileName: '../a.ts' } })).rejects.toThrow(
      'plain file name',
    );
    await first.submit('a', {}, { job: 'pipeline', pipeline: text });
    const module = await eventually(async () => /args=\["run","(.+?)"/.exec(await first.log('a'))[1]);
    expect(await readFile(module, 'utf8')).toBe(text.source);
    await first.server.close();

    const second = await testSession(context, { folder: first.folder });
    expect((await second.until('a', 'failed')).lastExit.message).toContain('--allowModules');
    await expect(second.client.start('a')).rejects.toThrow('--allowModules');
    await second.server.close();

    await (await testSession(context, { folder: first.folder, allowModules: true })).until('a', 'running');
  });
});

test('a log line cannot steer the terminal', () => {
  expect(formatLogLine({ seq: 1, at: 0, level: 'output', text: 'é\x1b[2J\r\x9b' })).toBe(
    '1970-01-01T00:00:00.000Z output é\\x1b[2J\\x0d\\u009b',
  );
});
