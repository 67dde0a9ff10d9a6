import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '@pravega-stream-tools/standalone';
import { queryDuckDb, uniqueScope, usePravega, useTemporaryFolders, waitFor } from '@pravega-stream-tools/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type Release, render, volumeAt } from './support/chart.ts';
import { ROOT, succeed } from './support/commands.ts';
import { APPS, BASE_IMAGE, ContainerStore, copyBuiltCheckout } from './support/containers.ts';
import { Kubelet, type RunningPod } from './support/kubelet.ts';
import { hookPod, jobPod, writeFiles } from './support/pod.ts';

const MAX_ADDED_BYTES = 25_000_000;
/** So long that only the checkpoint of a stop can publish anything. */
const AN_HOUR_MS = 3_600_000;
const TAKEN_OVER = 3;

const newFolder = useTemporaryFolders();
const pravega = await usePravega();
const store = await ContainerStore.create(newFolder());
const metrics = { host: '127.0.0.1', port: await freePort() };
const image = (app: string): string => `localhost/pravega-stream-tools/${app}:test`;

beforeAll(async () => {
  await store.addBaseImage(newFolder());
  const env = { ...store.env, BASE_IMAGE, IMAGE_TAG: 'test', SKIP_BUNDLE: '1', CONTAINER_TOOL: 'podman' };
  await succeed(join(copyBuiltCheckout(newFolder()), 'scripts/build-images.sh'), [], { env });
});

afterAll(() => store.close());

/** A namespace of its own, in which to install the samples. */
function newCluster() {
  const [namespace, kubelet] = [uniqueScope(), new Kubelet(store, newFolder())];
  const output = join(kubelet.claim('stream-tools-nfs'), 'sensors-parquet');
  const sample = (release: string, flags: object, others: object = {}) =>
    render(
      { image: { tag: 'test' }, metrics, appParameters: { controller: pravega.controllerUri, ...flags }, ...others },
      { namespace, release, files: [join(ROOT, `values/samples/${release}.yaml`)] },
    );
  const startPods = (release: Release, uid?: string): Promise<RunningPod[]> => {
    const length = release.workload.spec.replicas ?? release.workload.spec.completions;
    return Promise.all(Array.from({ length }, (_, index) => kubelet.start(jobPod(release, { index, uid }))));
  };
  return {
    kubelet,
    output,
    sample,
    startPods,
    async runToEnd(release: Release, uid: string): Promise<void> {
      for (const pod of await startPods(release, uid)) expectSuccess(await pod.exited());
    },
    runHook: async (release: Release) => expectSuccess(await (await kubelet.start(hookPod(release))).exited()),
    async events(): Promise<string[]> {
      const stored = await pravega.java.read(`${namespace}/sensors`);
      return stored.map(({ data }) => keyOf(JSON.parse(data.toString()))).sort();
    },
    rows: async (): Promise<string[]> =>
      (await queryDuckDb(`select sensorId, eventNumber from '${output}/*/part-*.parquet'`)).map(keyOf).sort(),
  };
}

const keyOf = ({ sensorId, eventNumber }): string => `${sensorId}/${eventNumber}`;

function expectSuccess({ code, log }): string {
  expect(code, log).toBe(0);
  return log;
}

async function total(pods: RunningPod[], metric: string): Promise<number> {
  const values = await Promise.all(pods.map((pod) => pod.metric(`stream_tools_${metric}`)));
  return values.reduce((sum, value) => sum + value);
}

const filesUnder = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort();

test.each(APPS)('the %s image is small, is not root, and holds only its own bundle', async (app) => {
  const [base, built] = JSON.parse(await store.podman('image', 'inspect', BASE_IMAGE, image(app)));
  expect(built.Size - base.Size).toBeLessThan(MAX_ADDED_BYTES);
  expect(built.RootFS.Layers.slice(0, -1)).toEqual(base.RootFS.Layers);
  const inImage = (...args: string[]) => store.podman('run', '--rm', '--network=none', ...args);
  const probe = 'JSON.stringify([process.getuid(), fs.readdirSync("/app", { recursive: true }).sort()])';
  expect(JSON.parse(await inImage('--entrypoint=node', image(app), '-p', probe))).toEqual([
    1000,
    readdirSync(join(ROOT, 'apps', app, 'dist'), { recursive: true }).sort(),
  ]);
  expect(await inImage(image(app), '--help')).toContain(`Usage: ${app === 'cli' ? 'stream-tools' : app}`);
});

test('the generator and the Parquet job run, publish on SIGTERM, and lose only their state to the hook', async () => {
  const { output, sample, startPods, runHook, runToEnd, events, rows } = newCluster();
  const generator = await sample('sample-data-generator', { eventsPerSec: 20, checkpointIntervalMs: AN_HOUR_MS });
  const [writer] = await startPods(generator);
  await writer.ready();
  await waitFor('events', async () => (await total([writer], 'events_in_total')) >= 400);
  expectSuccess(await writer.stop());
  const written = await events();
  expect(written.length).toBeGreaterThanOrEqual(400);

  const parquet = await sample('sensors-to-parquet', { checkpointIntervalMs: AN_HOUR_MS });
  const readers = await startPods(parquet);
  for (const pod of readers) await pod.ready();
  await waitFor('the job to catch up', async () => (await total(readers, 'events_in_total')) === written.length);
  const parts = (): string[] => filesUnder(output).filter((name) => !name.startsWith('_'));
  expect(parts()).toEqual([]);
  for (const pod of readers) expectSuccess(await pod.stop());
  expect(await rows()).toEqual(written);
  const published = parts();
  expect(new Set(published.map((name) => /part-(\d)/.exec(name)![1]))).toEqual(new Set(['0', '1']));

  // While there is state, a further run finds nothing to copy.
  const bounded = await sample('sensors-to-parquet', { 'input-endAtTail': true });
  await runToEnd(bounded, 'before');
  expect(parts()).toEqual(published);

  for (const release of [generator, parquet]) {
    expect(await runHook(release)).toContain('Deleted the state');
    expect(await runHook(release)).toContain('There is no state');
  }
  expect(parts()).toEqual(published);
  expect(await events()).toEqual(written);
  await runToEnd(bounded, 'after');
  expect(await rows()).toEqual([...written, ...written].sort());
});

test('an upgrade and a rollback rescale a running job, with old and new pods side by side', async () => {
  const { kubelet, sample, startPods, runToEnd, events, rows } = newCluster();
  const [writer] = await startPods(await sample('sample-data-generator', { checkpointIntervalMs: 500 }));
  await writer.ready();
  const revision = (parallelism: number, flags = {}) =>
    sample('sensors-to-parquet', { checkpointIntervalMs: 500, ...flags }, { parallelism });
  const [one, two] = [await revision(1), await revision(2)];
  const copying = (pods: RunningPod[]) =>
    Promise.all(pods.map((pod) => waitFor('a checkpoint', () => total([pod], 'checkpoints_total'))));

  const [first] = await startPods(one);
  await copying([first]);

  const second = await kubelet.start(jobPod(two, { index: 1 }));
  expect(await first.exited()).toMatchObject({ code: TAKEN_OVER });
  await copying([await first.restartWithFilesOf(jobPod(two)), second]);

  expectSuccess(await first.stop());
  const [replacement] = await startPods(one);
  expect(await second.exited()).toMatchObject({ code: TAKEN_OVER });
  await second.restartWithFilesOf(jobPod(one));
  await copying([replacement]);

  for (const pod of [second, writer, replacement]) expectSuccess(await pod.stop());
  await runToEnd(await revision(1, { 'input-endAtTail': true }), 'rest');
  expect(await rows()).toEqual(await events());
});

test("a Job's pod that is stopped early does not count as complete", async () => {
  const { sample, startPods } = newCluster();
  const [pod] = await startPods(await sample('sample-data-generator', { numEvents: 1_000_000 }));
  await pod.ready();
  expect(await pod.stop()).toMatchObject({ code: 1, log: expect.stringContaining('Stopped after') });
});

test('the alert rules name only metrics that a job serves', async () => {
  const { sample, startPods } = newCluster();
  const monitored = { metrics: { ...metrics, podMonitor: { enabled: true }, alerts: { enabled: true } } };
  const release = await sample('sensors-to-console', {}, monitored);
  const [pod] = await startPods(release);
  await pod.ready();
  const served = await pod.get(release.find('PodMonitor').spec.podMetricsEndpoints[0]);
  const named = JSON.stringify(release.find('PrometheusRule').spec).match(/stream_tools_\w+/g);
  expect(named).toHaveLength(4);
  for (const name of named) expect(served).toContain(`# TYPE ${name} `);
  expectSuccess(await pod.stop());
});

test.each([
  ['transform', 'stream-to-file', 'export default (event: Buffer): string => event.toString().toUpperCase();'],
  [
    'pipeline',
    'pipeline',
    `import { codec, definePipeline, sink, source } from 'pravega-stream-tools';
    export default definePipeline({
      name: 'shout',
      build({ read }) {
        const texts = read(source.input()).decode(codec.text());
        texts.map((text: string) => text.toUpperCase()).encode(codec.text()).to(sink.files());
      },
    });`,
  ],
])('a mounted %s in TypeScript runs, and its hook too', async (role, job, source) => {
  const { kubelet, runToEnd, runHook } = newCluster();
  writeFiles(kubelet.claim('data'), { 'in.txt': 'one\ntwo\n' });
  const appParameters = { 'input-file': '/data/in.txt', output: '/data/out', bucketFormat: '' };
  const values = { job, appParameters, [role]: { source }, image: { tag: 'test' }, metrics, ...volumeAt('/data') };
  const release = await render(values);
  await runToEnd(release, 'run');
  expect(await runHook(release)).toContain('Deleted the state');
  expect(readFileSync(join(kubelet.claim('data'), 'out/part-0-0'), 'utf8')).toBe('ONE\nTWO\n');
});

test("a pipeline in its user's own image runs, and its hook too", async () => {
  const [example, name] = [join(ROOT, 'examples/typed-records'), 'localhost/typed-records:test'];
  await store.podman('build', `--build-arg=CLI_IMAGE=${image('cli')}`, `--tag=${name}`, example);
  const release = await render({ image: { name }, metrics }, { files: [join(example, 'values.yaml')] });
  const { startPods, runHook } = newCluster();
  const [pod] = await startPods(release);
  expect(expectSuccess(await pod.exited())).toContain('Finished after');
  expect(await runHook(release)).toContain('There is no state');
});
