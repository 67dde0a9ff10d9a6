import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { helmPath, STREAM_TOOLS, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { CHART, CONTROLLER, fileJob, type Release, render, SAMPLES } from '../deploy/support/chart.ts';
import { ROOT, run } from '../deploy/support/commands.ts';
import { appOf, hookPod, jobPod, type Pod, unpack } from '../deploy/support/pod.ts';
import { SAMPLE_OBJECTS } from '../deploy/support/sample-objects.ts';

const newFolder = useTemporaryFolders();
const withController = { appParameters: { controller: CONTROLLER } };

/** Has the real job read the pod's arguments, environment and files. It calls no server. */
function checkConfig(pod: Pod) {
  const { args, env } = unpack(pod, newFolder());
  const command = appOf(pod) === 'cli' ? args : [appOf(pod), ...args];
  return run(process.execPath, [STREAM_TOOLS, ...command, '--checkConfig'], { env });
}

async function expectValid(release: Release): Promise<void> {
  for (const pod of [jobPod, hookPod].map((podOf) => podOf(release, { existing: SAMPLE_OBJECTS }))) {
    const { code, stderr } = await checkConfig(pod);
    expect(stderr).toContain('The settings are valid.');
    expect(code).toBe(0);
  }
}

test.each(SAMPLES.map((path) => [basename(path, '.yaml'), path]))(
  'Helm 3 and 4 render %s alike, and the job accepts it',
  async (release, path) => {
    const script = /scripts\/jobs\/(\S+)\.sh values\/samples\/(\S+)\.yaml/.exec(readFileSync(path, 'utf8'))!;
    expect(script[2]).toBe(release);
    const files = [join(ROOT, `values/job-defaults/${script[1]}.yaml`), path];
    const [three, four] = await Promise.all([3, 4].map((helm) => render(withController, { helm, release, files })));
    expect(three.objects).toEqual(four.objects);
    expect(three.hookObjects).toEqual(four.hookObjects);
    await expectValid(four);
  },
);

test.each(readdirSync(join(ROOT, 'values/job-defaults')))('%s accepts what only Flink needed', async (name) => {
  const parquet = name.includes('parquet');
  const values = {
    appParameters: {
      controller: CONTROLLER,
      ...(!name.includes('generator') && { 'input-stream': 'in', readerParallelism: 1 }),
      ...(/generator|to-stream/.test(name) && { 'output-stream': 'out' }),
      ...(name.includes('file') && { output: 's3a://bucket/out' }),
      checkpointTimeoutMs: 120000000,
      enableOperatorChaining: 'false',
      username: 'robot',
      password: 12345,
    },
    appParametersJson: parquet
      ? { avroSchema: { type: 'record', name: 'R', fields: [{ name: 'a', type: 'int' }] } }
      : {},
    clusterConfiguration: {
      's3.endpoint': 'objects.invalid:9020',
      's3.path.style.access': true,
      's3.access-key': 'id',
      's3.secret-key': 'key',
      'state.checkpoints.dir': 's3p://bucket/.flink/checkpoints',
    },
  };
  await expectValid(await render(values, { files: [join(ROOT, 'values/job-defaults', name)] }));
});

test('the job, not the chart, catches a misspelt flag', async () => {
  const { code, stderr } = await checkConfig(jobPod(await render(fileJob({ checkpointIntervalMS: 1 }))));
  expect(code).toBe(2);
  expect(stderr).toContain('checkpointIntervalMs');
});

test.each([3, 4] as const)('Helm %i finds nothing to warn of', async (helm) => {
  const args = ['lint', '--strict', CHART, '-f', SAMPLES[0], '--set', `appParameters.controller=${CONTROLLER}`];
  const { code, stdout } = await run(await helmPath(helm), args);
  expect(code, stdout).toBe(0);
});
