import { appendFileSync, chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { helmPath, runToEnd, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Release } from './support/chart.ts';
import { ROOT, run, succeed } from './support/commands.ts';
import { APPS, BASE_IMAGE, ContainerStore, copyBuiltCheckout } from './support/containers.ts';
import { Kubelet } from './support/kubelet.ts';
import { jobPod, writeFiles } from './support/pod.ts';
import { type Registry, startRegistry } from './support/registry.ts';
import { installOfflineHelm } from './support/site.ts';

const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const NAME = `pravega-stream-tools-${version}`;
/** What any Linux host has. */
const BASIC_TOOLS = 'bash cp dirname env id mktemp readlink realpath rm sed sha256sum'.split(' ');

const newFolder = useTemporaryFolders();
const checkout = copyBuiltCheckout(newFolder());
const stores: ContainerStore[] = [];
const archives: Record<string, string> = {};
let registry: Registry;
let builder: ContainerStore;

async function newStore(): Promise<ContainerStore> {
  stores.push(await ContainerStore.create(newFolder()));
  return stores.at(-1)!;
}

const build = (script: string, tool: string, args: string[] = [], env = {}) =>
  succeed(join(checkout, 'scripts', script), args, {
    cwd: newFolder(),
    env: { ...builder.env, BASE_IMAGE, SKIP_BUNDLE: '1', CONTAINER_TOOL: tool, ...env },
  });

const imagesUnder = (path: string, apps = APPS): string[] =>
  apps.map((app) => `${path}/pravega-stream-tools/${app}:${version}`);

beforeAll(async () => {
  [registry, builder] = await Promise.all([startRegistry(newFolder()), newStore()]);
  await builder.addBaseImage(newFolder());
  writeFiles(checkout, { 'scripts/env-local.sh': 'NAMESPACE=private\n', 'values/local/mine.yaml': 'password: x\n' });
  for (const tool of ['buildah', 'podman']) {
    await build('build-installer.sh', tool);
    const folder = join(checkout, 'build/installer');
    await succeed('sha256sum', ['--check', `${NAME}.tgz.sha256`], { cwd: folder });
    archives[tool] = join(newFolder(), `${NAME}.tgz`);
    await succeed('mv', [join(folder, `${NAME}.tgz`), archives[tool]]);
  }
});

afterAll(async () => {
  await registry?.stop();
  for (const store of stores) await store.close();
});

/** An unpacked installer on a host with no Node and no images, and only one container tool. */
async function offlineHost(builtWith: string, tool: string) {
  const [folder, bin, store] = [newFolder(), newFolder(), await newStore()];
  await succeed('tar', ['-xzf', archives[builtWith], '-C', folder]);
  const pathOf = async (name: string) => (await succeed('sh', ['-c', 'command -v "$0"', name])).trim();
  for (const name of BASIC_TOOLS) symlinkSync(await pathOf(name), join(bin, name));
  // No Docker daemon runs in tests, so podman answers to its commands, with the registry declared as Docker needs it.
  const real = await pathOf(tool === 'docker' ? 'podman' : tool);
  writeFiles(bin, {
    [tool]: `#!/usr/bin/env bash\nPATH='${process.env.PATH}' exec ${real} "$@"\n`,
    'registries.conf': tool === 'docker' ? `[[registry]]\nlocation = "${registry.host}"\ninsecure = true\n` : '',
  });
  chmodSync(join(bin, tool), 0o755);
  installOfflineHelm(bin, await helmPath(3));
  const root = join(folder, NAME);
  const env = { ...store.env, PATH: bin, CONTAINERS_REGISTRIES_CONF: join(bin, 'registries.conf') };
  const script = (name: string, ...args: string[]) => run(join(root, name), args, { cwd: folder, env });
  return { root, folder, store, script };
}

test.each(['buildah', 'podman'])('an archive made with %s stores the base once, and nothing private', async (tool) => {
  const { root } = await offlineHost(tool, 'skopeo');
  const manifest = JSON.parse(await succeed('tar', ['-xOf', join(root, 'images.tar'), 'manifest.json']));
  expect(manifest.flatMap(({ RepoTags }) => RepoTags).sort()).toEqual(imagesUnder('localhost'));
  const baseBytes = Number(await builder.podman('inspect', '--format={{.Size}}', BASE_IMAGE));
  const appBytes = Number((await succeed('du', ['-sb', join(checkout, 'apps')])).split('\t')[0]);
  expect(statSync(join(root, 'images.tar')).size).toBeLessThan(baseBytes * 1.1 + appBytes);

  expect(readdirSync(join(root, 'values/local'))).toEqual(['README.md']);
  expect(existsSync(join(root, 'scripts/env-local.sh'))).toBe(false);
  expect(existsSync(join(root, 'docs/offline-install.md'))).toBe(true);
  expect(await succeed(join(root, 'scripts/stream-tools.sh'), ['--help'])).toContain('stream-to-parquet');
});

test.each([
  ['podman', 'skopeo'],
  ['buildah', 'podman'],
  ['podman', 'docker'],
])('an archive made with %s is pushed with %s', async (builtWith, tool) => {
  const { script } = await offlineHost(builtWith, tool);
  const { code, stderr } = await script('install.sh', '--insecure', `${registry.host}/${tool}`);
  expect(code, stderr).toBe(0);
  expect(await registry.images(tool)).toEqual(imagesUnder(tool));
});

test('after install.sh a job script installs a job whose image comes from the registry', async () => {
  const { root, folder, store, script } = await offlineHost('buildah', 'skopeo');
  expect(await script('install.sh', '--insecure', `${registry.host}/site`)).toMatchObject({ code: 0 });
  writeFiles(folder, {
    'three.yaml': 'appParameters: { output-file: /mnt/flink/events.json, numEvents: 3, eventsPerSec: 0 }',
  });
  writeFiles(root, { 'values/local/site.yaml': 'sharedVolume: { claimName: shared }' });
  const pod = jobPod(new Release((await script('scripts/jobs/sample-data-generator-job.sh', 'three.yaml')).stdout));
  expect(pod.container.image).toBe(`${registry.host}/${imagesUnder('site', ['sample-data-generator'])}`);

  await store.podman('pull', '--tls-verify=false', pod.container.image);
  const kubelet = new Kubelet(store, newFolder());
  expect(await (await kubelet.start(pod)).exited()).toMatchObject({ code: 0 });
  const lines = readFileSync(join(kubelet.claim('shared'), 'events.json'), 'utf8')
    .trimEnd()
    .split('\n');
  expect(lines.map((line) => JSON.parse(line).eventNumber)).toEqual([0, 1, 2]);
});

test('without Node, parquet-tools.sh prints a file through the image', async () => {
  const { script } = await offlineHost('podman', 'podman');
  const data = newFolder();
  writeFiles(data, { 'in.json': '{"n":9007199254740993}\n' });
  const avroSchema = '{"type":"record","name":"R","fields":[{"name":"n","type":"long"}]}';
  const flags = { 'input-file': join(data, 'in.json'), output: data, bucketFormat: "'b'", avroSchema };
  await runToEnd('stream-to-parquet', flags);
  const outcome = await script('scripts/parquet-tools.sh', 'cat', join(data, 'b/part-0-0'));
  expect(outcome).toMatchObject({ code: 0, stdout: '{"n":9007199254740993}\n' });
});

test('install.sh pushes nothing from a damaged archive, and names what is wrong', async () => {
  const { root, script } = await offlineHost('podman', 'skopeo');
  expect(await script('install.sh', '--check')).toMatchObject({ code: 0 });
  expect(await script('install.sh')).toMatchObject({ code: 2, stderr: expect.stringContaining('Usage') });
  expect(await script('install.sh', `${registry.host}/refused`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Could not push'),
  });
  appendFileSync(join(root, 'images.tar'), 'x');
  expect(await script('install.sh', '--insecure', `${registry.host}/refused`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('images.tar: FAILED'),
  });
  expect(await registry.images('refused')).toEqual([]);
  expect(existsSync(join(root, 'scripts/env-local.sh'))).toBe(false);
});

test('publish.sh builds and pushes the images that it is given', async () => {
  await build('publish.sh', 'buildah', ['cli'], { IMAGE_REGISTRY: `${registry.host}/online`, INSECURE_REGISTRY: '1' });
  expect(await registry.images('online')).toEqual(imagesUnder('online', ['cli']));
});
