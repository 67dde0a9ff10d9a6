import { silentReporter } from '@pravega-stream-tools/base';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import { uniqueScope, usePravega } from '@pravega-stream-tools/testkit';
import { afterAll, expect, test } from 'vitest';
import { StreamLogStore, stateStreamName } from '../../src/checkpoint/stores/stream-log-store.ts';
import { logStoreContract } from './log-store-contract.ts';

const pravega = await usePravega();
const client = new PravegaClient({ controller: pravega.controllerUri });
afterAll(() => client.close());

const storeIn = (scope, via = client) => new StreamLogStore(via, { scope, stream: 'out' }, 'job', silentReporter.log);
const textsOf = async (log, after?) => (await log.read(after)).map((entry) => String(entry.bytes));

test.concurrent.each(Object.entries(logStoreContract))('%s', async (_, check) => {
  const scope = uniqueScope();
  // A store for each use, so that racing appends really race.
  await check({ location: scope, log: (name) => storeIn(scope).log(name) });
});

test.concurrent('reading a missing log creates nothing', async () => {
  const scope = uniqueScope();
  expect(await storeIn(scope).log('job').read()).toEqual([]);
  expect(await client.scopeExists(scope)).toBe(false);
});

test.concurrent('names are stable, valid and distinct for any job name', async () => {
  expect(stateStreamName('copy', 'my job', 'g0-s1')).toBe('copy-state-my-job-g0-s1-87db97466eabd6fc');
  const long = 'x'.repeat(249);
  const cases = [
    ['a', 'b c', 'job'],
    ['a', 'b_c', 'job'],
    ['a', 'b', 'c-job'],
    ['a', '温度', 'job'],
    ['a', '湿度', 'job'],
    [`${long}1`, 'j'.repeat(100), 'l'.repeat(100)],
    [`${long}2`, 'j'.repeat(100), 'l'.repeat(100)],
  ];
  expect(new Set(cases.map((each) => stateStreamName(...each))).size).toBe(cases.length);
  const scope = uniqueScope();
  for (const [stream, job, name] of [cases[3], cases[5]]) {
    const log = new StreamLogStore(client, { scope, stream }, job, silentReporter.log).log(name);
    await log.append(undefined, Buffer.from('one'));
    expect(await textsOf(log)).toEqual(['one']);
  }
});

test.concurrent('an append whose reply is lost is stored once and reported as won', async ({ onTestFinished }) => {
  const proxy = await pravega.proxy();
  const proxied = new PravegaClient({ controller: proxy.controllerUri });
  onTestFinished(() => {
    proxied.close();
    return proxy.close();
  });
  const log = storeIn(uniqueScope(), proxied).log('job');
  const first = await log.append(undefined, Buffer.from('one'));
  const cut = proxy.segmentStore.cutAfter(1, 'replies');
  const second = await log.append(first, Buffer.from('two'));
  await cut;
  expect((await log.read()).map((entry) => entry.id)).toEqual([first, second]);
});

test.concurrent('a log that is deleted and made again refuses its old holder and serves a new one', async () => {
  const scope = uniqueScope();
  const old = storeIn(scope).log('job');
  const last = await old.append(undefined, Buffer.from('one'));
  const stream = client.stream({ scope, stream: stateStreamName('out', 'job', 'job') });
  await stream.seal();
  await expect(old.append(last, Buffer.from('two'))).rejects.toThrow('has been sealed or scaled');
  await stream.delete();

  await storeIn(scope).log('job').append(undefined, Buffer.from('new'));
  await expect(old.append(last, Buffer.from('two'))).rejects.toThrow('has been deleted');
  expect(await textsOf(old, last)).toEqual(['new']);
});
