import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { usePravega, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { newStream, startSessionProcess, valuesFile } from '../support/session.ts';

const { controllerUri: controller } = await usePravega();
const newFolder = useTemporaryFolders();

const executablePath = process.env.PATH.split(delimiter)
  .map((folder) => join(folder, 'chromium'))
  .find(existsSync);
if (!executablePath) throw new Error('chromium is not on the PATH. On Debian, .ci/install-deploy-tools installs it.');
const browser = await chromium.launch({
  executablePath,
  args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
});
afterAll(() => browser.close());

async function openPage(address) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  page.setDefaultTimeout(120_000);
  const [problems, requests] = [[], []];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('request', (request) => requests.push(request.url()));
  const response = await page.goto(address);
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  return { page, problems, requests, response, shows };
}

test('the page shows a real job, and stops and starts it', async () => {
  const [home, input] = [newFolder(), await newStream(controller)];
  const session = await startSessionProcess(home);
  const appParameters = {
    ...{ controller, 'input-stream': input.name, output: join(home, 'out'), checkpointIntervalMs: 200 },
    ...{ keyFieldNames: 'id', counterFieldName: 'count', 's3.access-key': 'someone', 's3.secret-key': 'hunter22' },
  };
  const { page, problems, requests, shows } = await openPage(session.link);
  await shows('#empty', 'No jobs yet');
  expect(page.url()).toBe(session.url.href);

  await session.submit(valuesFile(home, 'archive', { job: 'stream-to-file', appParameters }));
  await shows('#state', 'running');
  await input.write(['{"id":1,"count":1}', 'not JSON', '{"id":1,"count":2}', '{}']);
  await shows('#figures .card', /^Dead letters20 duplicates$/);
  await shows('#jobs a', '2 dead letters');
  await shows('#checkpoints tr', /\d ms$/);
  await shows('#parameters tr', 's3.secret-key[hidden]');
  await shows('#log div', 'Starting archive');
  await shows('#throughput:not([data-empty]) .u-legend', /Read\d/);
  await shows('#lag:not([data-empty]) .u-legend', 'Behind by0 B');
  expect(await page.content()).not.toContain('hunter22');

  await page.getByLabel('Filter the log').fill('started process');
  expect(await page.locator('#log div:visible').count()).toBe(1);

  await page.getByRole('button', { name: 'Stop', exact: true }).click();
  await page.getByRole('button', { name: 'Keep running' }).click();
  expect(await session.jobs('list')).toMatch(/archive .* running/);
  await page.getByRole('button', { name: 'Stop', exact: true }).click();
  await page.getByRole('button', { name: 'Stop job' }).click();
  await shows('#state', 'stopped');
  expect(await session.jobs('list')).toMatch(/archive .* stopped/);
  await page.getByRole('button', { name: 'Start' }).click();
  await shows('#state', 'running');

  expect(problems).toEqual([]);
  expect(new Set(requests.map((url) => new URL(url).origin))).toEqual(new Set([session.url.origin]));

  await session.server.stop();
  await shows('#offline', 'No answer from the server');
  await startSessionProcess(home, { 'rest.port': session.url.port });
  await page.locator('#offline').waitFor({ state: 'hidden' });
});

test("users' text stays text, under a policy that allows no inline script", async () => {
  const markup = '<img src=x onerror="document.title=1"><b>bold</b>';
  const [home, input] = [newFolder(), await newStream(controller)];
  const session = await startSessionProcess(home);
  await input.write([markup]);
  for (const [name, more] of [
    ['a', { 'input-file': join(home, 'a.yaml'), stateDir: home }],
    ['b', { 'input-stream': input.name, dummy: markup }],
  ]) {
    await session.submit(valuesFile(home, name, { job: 'stream-to-console', appParameters: { controller, ...more } }));
  }
  const { page, problems, response, shows } = await openPage(session.link);
  await shows('#state', 'finished');
  await page.locator('#jobs a').last().click();
  await shows('#log bdi', markup);
  await shows('#parameters td', markup);
  expect(await page.locator('#log').textContent()).not.toContain('Starting a,');
  expect(await page.locator('main img, main b').count()).toBe(0);
  expect(problems).toEqual([]);
  expect(response.headers()['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';(?!.*unsafe)/);
});

test('the page asks for the token, and forgets it on signing out', async () => {
  const session = await startSessionProcess(newFolder());
  const { page, shows } = await openPage(session.url.href);
  const signIn = async (token) => {
    await page.getByLabel('Token').fill(token);
    await page.getByRole('button', { name: 'Sign in' }).click();
  };
  await signIn('wrong');
  await shows('#refused', 'refused');
  await signIn(session.link.split('#token=')[1]);
  await shows('#empty', 'No jobs yet');
  await page.getByRole('button', { name: 'Sign out' }).click();
  await shows('#sign-in', 'Sign in');
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
});
