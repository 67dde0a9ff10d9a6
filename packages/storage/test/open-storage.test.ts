import { resolve } from 'node:path';
import { resolveSettings, silentReporter, UsageError } from '@pravega-stream-tools/base';
import { expect, onTestFinished, test } from 'vitest';
import { openStorage, openStorageFile } from '../src/schemes/open-storage.ts';
import { storageOptions } from '../src/storage-options.ts';

const environment = { ...silentReporter, signal: new AbortController().signal, onClose: onTestFinished };
// Opening calls no server, so nothing needs to listen here.
const settings = { 's3.endpoint': 'http://127.0.0.1:1', 's3.access-key': 'key', 's3.secret-key': 'hunter2' };

test.each([
  ['out/a:b', resolve('out/a:b')],
  ['file:///data/a%20b/', '/data/a b'],
  ['file:/data/100%', '/data/100%'],
  ['file://localhost/data', '/data'],
  ['s3://bucket', 's3://bucket'],
  ['S3A://bucket//a%20b/c/', 's3://bucket/a%20b/c'],
  ['s3p://my.bucket/a', 's3://my.bucket/a'],
  ['hdfs://127.0.0.1:9000/', 'hdfs://127.0.0.1:9000'],
  ['swebhdfs://127.0.0.1:1,127.0.0.1:2/a/./b', 'swebhdfs://127.0.0.1:1,127.0.0.1:2/a/b'],
])('%s is the folder %s', async (address, location) => {
  expect((await openStorage(address, settings, environment)).location).toBe(location);
});

test.each([
  ['', /empty/],
  ['gs://key:hunter2@bucket/a', /gs:\/\/ is not a supported storage/],
  ['s3:/bucket/a', /two slashes/],
  ['s3:///a', /s3:\/\/bucket\/folder/],
  ['s3a://key:hunter2/more@bucket/a', /--s3.secret-key/],
  ['s3://bucket/a/../b', /"\.\."/],
  ['file://data/out', /three slashes/],
  ['hdfs:///a', /names no host/],
  ['hdfs://me:hunter2@127.0.0.1/a', /--hdfs.user/],
  ['webhdfs://127.0.0.1/a?delegation=hunter2', /--hdfs.delegation-token/],
  ['webhdfs://127.0.0.1:99999/a', /host:port/],
])('%j is refused, without quoting a secret', async (address, message) => {
  const error = await openStorage(address, settings, environment).catch((error) => error);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
  expect(error.message).not.toContain('hunter2');
});

test.each([
  [{ 's3.secret-key': undefined }, /both --s3.access-key and --s3.secret-key/],
  [{ 's3.sse': 's3', 's3.sse.kms-key-id': 'key' }, /needs --s3.sse kms/],
])('the settings %o are refused', async (changes, message) => {
  await expect(openStorage('s3://bucket', { ...settings, ...changes }, environment)).rejects.toThrow(message);
});

test('an endpoint needs no scheme, and may hold no password', () => {
  const endpoint = (text) => resolveSettings(storageOptions, { 's3.endpoint': text })['s3.endpoint'];
  expect(endpoint('127.0.0.1:9021')).toBe('https://127.0.0.1:9021');
  expect(() => endpoint('ftp://127.0.0.1')).toThrow(/--s3.endpoint must be/);
  expect(() => endpoint('http://me:hunter2@127.0.0.1')).toThrow(/^(?!.*hunter2).*--s3.endpoint/);
});

test("a file's URL is a folder and a name", async () => {
  const open = async (address) => {
    const { storage, name } = await openStorageFile(address, settings, environment);
    return [storage.location, name];
  };
  expect(await open('events.jsonl')).toEqual([resolve('.'), 'events.jsonl']);
  expect(await open('s3://bucket/a/b.jsonl')).toEqual(['s3://bucket/a', 'b.jsonl']);
  await expect(open('s3://bucket/')).rejects.toThrow(/names no file/);
});
