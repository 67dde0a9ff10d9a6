import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { CONTROLLER, EVERYTHING, fileJob, Release, render, SAMPLES } from './support/chart.ts';
import { ROOT, run } from './support/commands.ts';

const newFolder = useTemporaryFolders();
/** The oldest and newest versions that the docs name. */
const KUBERNETES_VERSIONS = ['1.27', '1.35'];
const OPERATOR_KINDS = ['PodMonitor', 'PrometheusRule'];

/** The validator only warns of a kind that it does not know, so this counts the objects that passed. */
async function validate(objects: object[], version: string): Promise<{ passed: number; problems: string[] }> {
  const file = join(newFolder(), 'objects.yaml');
  writeFileSync(file, objects.map((object) => JSON.stringify(object)).join('\n---\n'));
  const { stdout, stderr } = await run('kubernetes-validate', ['--strict', '-k', version, file]);
  const lines = `${stdout}${stderr}`.trim().split('\n');
  const problems = lines.filter((line) => !/^INFO .* passed/.test(line));
  return { passed: lines.length - problems.length, problems };
}

test.each(KUBERNETES_VERSIONS)('every manifest is strictly valid for Kubernetes %s', async (version) => {
  const nfs = join(ROOT, 'values/nfs-samples');
  const releases = await Promise.all([
    ...SAMPLES.map((path) => render({ appParameters: { controller: CONTROLLER } }, { files: [path] })),
    ...[{}, { bounded: true }, { schedule: '@hourly', timeZone: 'Etc/UTC' }].map((kind) =>
      render(fileJob({}, { ...EVERYTHING, ...kind })),
    ),
    render({ job: 'pipeline', pipeline: { existingConfigMap: 'mine' } }),
    ...readdirSync(nfs).map((name) => new Release(readFileSync(join(nfs, name), 'utf8'))),
  ]);
  const objects = releases
    .flatMap((release) => [...release.objects, ...release.hookObjects])
    .filter(({ kind }) => !OPERATOR_KINDS.includes(kind));
  expect(await validate(objects, version)).toEqual({ passed: objects.length, problems: [] });
});

test('the validation catches a misspelt field and a misspelt kind', async () => {
  const { workload } = await render(fileJob({}, { tolerations: [{ kye: 'spot' }] }));
  const { passed, problems } = await validate([workload, { ...workload, kind: 'StatefullSet' }], '1.35');
  expect(passed).toBe(0);
  expect(problems.join('\n')).toMatch(/kye[\s\S]*StatefullSet/);
});

test('the scripts pass shellcheck', async () => {
  const scripts = readdirSync(join(ROOT, 'scripts'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.sh') && name !== 'env-local.sh')
    .map((name) => join('scripts', name));
  const outcome = await run('shellcheck', ['--external-sources', ...scripts, '.ci/install-deploy-tools'], {
    cwd: ROOT,
  });
  expect(outcome).toEqual({ code: 0, stdout: '', stderr: '' });
});
