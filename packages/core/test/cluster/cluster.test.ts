import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { resolveSettings, silentReporter, UsageError } from '@pravega-stream-tools/base';
import { usePravega, useTemporaryFolders, waitFor } from '@pravega-stream-tools/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { clusterOptions, openCluster, resolveStreamName } from '../../src/cluster/cluster.ts';

const pravega = await usePravega();
const newFolder = useTemporaryFolders();

function open(flags, reporter = silentReporter) {
  return openCluster(resolveSettings(clusterOptions, flags), 'input cluster', { ...reporter, onClose: onTestFinished });
}

function fileWith(content) {
  const path = join(newFolder(), 'file');
  writeFileSync(path, content);
  return path;
}

test.each([
  ['its scheme must be', { controller: 'http://localhost:9090' }],
  ['must not hold a user name', { controller: 'tcp://alice:hunter2@localhost:9090' }],
  ['input cluster has a password but no user', { password: 'hunter2' }],
  ['input cluster has a user but no password', { username: 'alice', password: '' }],
  ['both --password and --passwordFile', { username: 'alice', password: 'hunter2', passwordFile: 'file' }],
  ['cannot hold a colon', { username: 'alice:hunter2', password: 'x' }],
  ['Cannot read the password file (ENOENT)', { username: 'alice', passwordFile: 'hunter2' }],
  ['is empty', { username: 'alice', passwordFile: fileWith('\n') }],
  ['Cannot read the trust store', { trustStore: newFolder() }],
  ['holds no PEM certificate', { trustStore: fileWith(Buffer.from('feedfeed00000002', 'hex')) }],
  ['is damaged', { trustStore: fileWith('-----BEGIN CERTIFICATE-----\nMIIB') }],
])('bad usage is told "%s"', async (message, flags) => {
  const error = await open(flags).catch((failure) => failure);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain(message);
  expect(error.message).not.toContain('hunter2');
});

test('opening calls no server, and retries are logged and counted', async () => {
  const proxy = await pravega.proxy();
  onTestFinished(() => proxy.close());
  const [warnings, counts] = [[], []];
  const log = { ...silentReporter.log, warn: (message) => warnings.push(message) };
  const client = await open({ controller: proxy.controllerUri }, { log, count: (name) => counts.push(name) });
  expect(proxy.controller.connections).toBe(0);

  await client.connect();
  proxy.refuse();
  const call = client.scopeExists('_system');
  await waitFor('a warning', () => warnings.length > 0);
  proxy.resume();
  expect(await call).toBe(true);
  expect(warnings[0]).toMatch(/^Cannot reach the controller of the input cluster at .* Retrying\.$/);
  expect(counts).toEqual(warnings.map(() => 'retries'));
});

test('the wait for a controller at the start is announced, and lasts as long as --connectTimeoutMs says', async () => {
  const proxy = await pravega.proxy();
  onTestFinished(() => proxy.close());
  proxy.refuse();
  const warnings = [];
  const reporter = { ...silentReporter, log: { ...silentReporter.log, warn: (message) => warnings.push(message) } };
  const patient = (await open({ controller: proxy.controllerUri, connectTimeoutMs: '120000' }, reporter)).connect();
  const hasty = await open({ controller: proxy.controllerUri, connectTimeoutMs: '3000' });
  await expect(hasty.connect()).rejects.toMatchObject({ code: 'controller-unreachable' });
  proxy.resume();
  await patient;
  expect(warnings).toEqual([expect.stringMatching(/input cluster .* Trying for up to 120 s\.$/)]);
  expect(resolveSettings(clusterOptions, {}).connectTimeoutMs).toBe(15_000);
});

test('a stream name needs a scope from somewhere', () => {
  expect(resolveStreamName('a/b', 'c')).toEqual({ scope: 'a', stream: 'b' });
  expect(resolveStreamName('b', 'c')).toEqual({ scope: 'c', stream: 'b' });
  expect(() => resolveStreamName('b', undefined)).toThrow('give --scope');
  expect(() => resolveStreamName('a/b_c', undefined)).toThrow(UsageError);
});
