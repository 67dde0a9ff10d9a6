import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { helmPath, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { Release } from '../deploy/support/chart.ts';
import { ROOT, run } from '../deploy/support/commands.ts';
import { writeFiles } from '../deploy/support/pod.ts';
import { copyCheckout, installOfflineHelm } from '../deploy/support/site.ts';

const newFolder = useTemporaryFolders();
const ENV_FILE = {
  'scripts/env-local.sh': "export NAMESPACE=plant\nPRAVEGA_CONTROLLER_URI='tcp://a.invalid:9090,b.invalid:9090'\n",
};
const VALUES = 'appParameters: { input-stream: in, output-stream: out, output: "s3://b/out", avroSchema: "{}" }';

/** A copy of the scripts with some files added, and a user's folder elsewhere that holds my-job.yaml. */
async function site(helm: 3 | 4, files: Record<string, string> = ENV_FILE, values = VALUES) {
  const [root, cwd, bin] = [copyCheckout(newFolder(), ['scripts', 'helm', 'values']), newFolder(), newFolder()];
  writeFiles(root, files);
  writeFiles(cwd, { 'my-job.yaml': values });
  const helmCalls = installOfflineHelm(bin, await helmPath(helm));
  const script = (name: string, args: string[], env = {}) =>
    run(name.startsWith('/') ? name : join(root, 'scripts', name), args, {
      cwd,
      env: { PATH: `${bin}:${process.env.PATH}`, HOME: cwd, ...env },
    });
  const install = async (name = 'jobs/stream-to-file-job.sh', args: string[] = [], env = {}) => {
    const { code, stdout, stderr } = await script(name, ['my-job.yaml', ...args], env);
    expect(code, stderr).toBe(0);
    return new Release(stdout);
  };
  return { root, cwd, script, install, helmCalls };
}

describe.each([3, 4] as const)('with Helm %i', (helm) => {
  test('each job script installs its job, named after the values file', async () => {
    const { install, helmCalls } = await site(helm);
    const scripts = readdirSync(join(ROOT, 'scripts/jobs'));
    const releases = await Promise.all(scripts.map((name) => install(`jobs/${name}`)));
    expect(
      Object.fromEntries(releases.map(({ container }, i) => [scripts[i], container.image.split(/[/:]/)[2]])),
    ).toEqual({
      'sample-data-generator-job.sh': 'sample-data-generator',
      'stream-to-console-job.sh': 'stream-to-console',
      'stream-to-file-job.sh': 'stream-to-file',
      'stream-to-parquet-file-job.sh': 'stream-to-parquet',
      'stream-to-stream-job.sh': 'stream-to-stream',
    });
    const controller = 'tcp://a.invalid:9090,b.invalid:9090';
    for (const { settings } of releases)
      expect(settings).toMatchObject({ jobName: 'my-job', scope: 'plant', controller });
    for (const call of helmCalls()) expect(call).toMatch(/^upgrade --install my-job /);
  });

  test('delete-job.sh waits for the pods to stop before the hook runs', async () => {
    const { script, helmCalls } = await site(helm);
    expect(await script('delete-job.sh', ['gone/my-job.yaml', '--debug'])).toMatchObject({ code: 0 });
    expect(helmCalls()).toEqual([
      'uninstall my-job --namespace plant --ignore-not-found --cascade foreground --wait --timeout 15m --debug',
    ]);
  });
});

test("the user's values win over the site's and the defaults, and helm arguments over all", async () => {
  const { install } = await site(
    4,
    { ...ENV_FILE, 'values/local/site.yaml': 'appParameters: { scope: site, username: site, maxMemory: 64MiB }' },
    VALUES.replace('{', '{ checkpointIntervalMs: 5, controller: "tcp://mine.invalid:1", scope: mine, username: mine,'),
  );
  expect((await install(undefined, ['--set', 'appParameters.username=two words'])).settings).toMatchObject({
    checkpointIntervalMs: '5',
    controller: 'tcp://mine.invalid:1',
    scope: 'mine',
    maxMemory: '64MiB',
    username: 'two words',
  });
});

test('the environment wins over an environment file, even one saved on Windows', async () => {
  const text = `\ufeff${ENV_FILE['scripts/env-local.sh']}export IMAGE_REGISTRY=r.example.com/a/\n`.replaceAll(
    '\n',
    '\r\n',
  );
  const { install } = await site(4, { 'scripts/env-local.sh': text });
  const release = await install(undefined, [], { NAMESPACE: 'test', IMAGE_TAG: '1.10', PRAVEGA_SCOPE: "it's" });
  expect(release.workload.metadata.namespace).toBe('test');
  expect(release.container.image).toBe('r.example.com/a/pravega-stream-tools/stream-to-file:1.10');
  expect(release.settings).toMatchObject({ scope: "it's", checkpointIntervalMs: '60000' });
});

test('a job script works through a symbolic link', async () => {
  const { root, cwd, install } = await site(4);
  symlinkSync(join(root, 'scripts/jobs/stream-to-console-job.sh'), join(cwd, 'link'));
  expect((await install(join(cwd, 'link'))).container.image).toContain('stream-to-console');
});

test('UNINSTALL=1 deletes the release only when the install will follow', async () => {
  const { script, install, helmCalls } = await site(4);
  const env = { UNINSTALL: '1' };
  for (const args of [['--set', 'parallelism=0'], ['--dry-run'], ['--kube-context', 'other'], ['-n', 'other']]) {
    expect((await script('jobs/stream-to-file-job.sh', ['my-job.yaml', ...args], env)).code).toBe(1);
  }
  await install(undefined, [], env);
  expect(helmCalls().map((call) => call.split(' ')[0])).toEqual(['template', 'template', 'uninstall', 'upgrade']);
});

test.each([
  [[], { NAMESPACE: 'n' }, 2, 'Usage:'],
  [['absent.yaml'], { NAMESPACE: 'n' }, 1, 'no values file absent.yaml'],
  [['My Job.yaml'], { NAMESPACE: 'n' }, 1, 'cannot name a release'],
  [
    ['my-job.yaml'],
    { NAMESPACE: 'n', RELEASE_METADATA: 'CHART: flink-tools\nVERSION: 1' },
    1,
    'release of flink-tools',
  ],
  [['my-job.yaml'], {}, 1, 'NAMESPACE is not set'],
  [['my-job.yaml'], { NAMESPACE: 'n' }, 1, 'appParameters.controller'],
  [['my-job.yaml'], { NAMESPACE: 'n', PRAVEGA_CONTROLLER_URI: 'a\nb: c' }, 1, 'line break'],
])('refuses %j with %j', async (args, env, code, message) => {
  const { cwd, script } = await site(4, {});
  writeFiles(cwd, { 'My Job.yaml': VALUES });
  const outcome = await script('jobs/stream-to-file-job.sh', args, env);
  expect(outcome).toMatchObject({ code, stdout: '', stderr: expect.stringContaining(message) });
});
