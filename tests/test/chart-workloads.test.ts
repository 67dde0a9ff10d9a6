import { describe, expect, test } from 'vitest';
import { EVERYTHING, fileJob, render, templateOf } from '../deploy/support/chart.ts';
import { hookPod, jobPod } from '../deploy/support/pod.ts';

const KINDS = { StatefulSet: {}, Job: { bounded: true }, CronJob: { schedule: '0 * * * *', timeZone: 'Etc/UTC' } };
const existing = [
  { kind: 'Secret', metadata: { name: 'login' }, data: { 'config.yaml': btoa('password: mine') } },
  { kind: 'Secret', metadata: { name: 'authority' }, data: { 'ca.crt': btoa('certificates') } },
  { kind: 'Secret', metadata: { name: 'account' }, data: { 'keycloak.json': btoa('realm') } },
];

function fileAt(pod, path: string): string | undefined {
  const { mountPath, files } = pod.mounts.find((mount) => path.startsWith(`${mount.mountPath}/`));
  return files[path.slice(mountPath.length + 1)];
}

test.each([
  [{}, 'StatefulSet'],
  [{ 'input-endAtTail': 'false', 'input-endStreamCut': 'UNBOUNDED' }, 'StatefulSet'],
  [{ 'input-endAtTail': true }, 'Job'],
  [{ 'input-endAtTail': 'TRUE' }, 'Job'],
  [{ 'input-endStreamCut': 'H4sIAAAA' }, 'Job'],
  [{ 'input-file': 's3://bucket/in' }, 'Job'],
  [{ numEvents: 10 }, 'Job'],
])('a job with %j is a %s', async (flags, kind) => {
  expect((await render(fileJob(flags))).workload.kind).toBe(kind);
});

test.each([
  [3, {}, 3],
  [5, { numberOfTaskSlots: 2 }, 3],
  [5, { replicas: 2 }, 2],
  [4, { replicas: 1, numberOfTaskSlots: 1 }, 4],
  [2, { replicas: 2, numberOfTaskSlots: 4 }, 2],
])('parallelism %i with %j takes %i pods', async (parallelism, taskManager, pods) => {
  const release = await render(fileJob({}, { parallelism, taskManager }));
  expect(release.workload.spec.replicas).toBe(pods);
  expect(release.settings).toMatchObject({ parallelism: String(parallelism), replicas: String(pods) });
});

test('a rescale changes only what Kubernetes can update, and reaches old pods through their mount', async () => {
  const [before, after] = await Promise.all([2, 3].map((parallelism) => render(fileJob({}, { parallelism }))));
  const fixedPart = ({ workload }) => ({ ...workload, spec: { ...workload.spec, replicas: 0, template: 0 } });
  expect(fixedPart(after)).toEqual(fixedPart(before));
  expect(after.container.args).toEqual(before.container.args);
  expect(after.template.spec.volumes).toEqual(before.template.spec.volumes);
  expect(after.text).not.toContain('subPath');
});

test('a changed setting, password or module restarts the pods, and nothing else does', async () => {
  const variants = [
    fileJob(),
    fileJob({ checkpointIntervalMs: 5 }),
    fileJob({}, { parallelism: 2 }),
    fileJob({ password: 'a' }),
    fileJob({ password: 'b' }),
    fileJob({}, { transform: { source: 'a' } }),
    fileJob({}, { transform: { source: 'b' } }),
    fileJob({}, { flinkVersion: '1.15.2' }),
  ];
  const templates = (await Promise.all(variants.map((values) => render(values)))).map(({ template }) => template);
  expect(templates.pop()).toEqual(templates[0]);
  expect(new Set(templates.map((template) => JSON.stringify(template))).size).toBe(templates.length);
});

test('a bounded job runs all its pods at once, under one run id', async () => {
  const release = await render(fileJob({ 'input-endAtTail': true }, { parallelism: 3 }));
  expect(release.workload.metadata.name).toBe('sensors-r1');
  expect(release.workload.spec).toMatchObject({ completionMode: 'Indexed', completions: 3, parallelism: 3 });
  expect(release.settings.failIfStopped).toBe('true');
  expect(jobPod(release, { index: 2, uid: 'u' }).env).toEqual({
    STREAM_TOOLS_REPLICA_INDEX: '2',
    STREAM_TOOLS_RUN_ID: 'u',
  });
});

test('a schedule makes each run end at the tail, and runs never overlap', async () => {
  const release = await render(fileJob({}, KINDS.CronJob));
  expect(release.workload.spec).toMatchObject({ ...KINDS.CronJob, concurrencyPolicy: 'Forbid' });
  expect(release.settings['input-endAtTail']).toBe('true');
});

test('the grace period and the memory follow the settings', async () => {
  const sizes = async (flags, others?) => {
    const { template, container } = await render(fileJob(flags, others));
    return [template.spec.terminationGracePeriodSeconds, container.resources.limits.memory];
  };
  expect(await sizes({})).toEqual([60, '1024Mi']);
  expect(await sizes({ checkpointTimeoutMs: 100_000, maxMemory: '1.5GiB' })).toEqual([220, '3584Mi']);
  expect(await sizes({ checkpointTimeoutMs: '3600000', maxMemory: 67108864 })).toEqual([600, '640Mi']);
  const four = { parallelism: 4, taskManager: { replicas: 1 }, terminationGracePeriodSeconds: 5 };
  expect(await sizes({}, four)).toEqual([5, '1792Mi']);
});

describe.each(Object.entries(KINDS))('a %s with every option', async (kind, values) => {
  const release = await render(fileJob({}, { ...EVERYTHING, ...values }));
  const pods = { job: jobPod(release, { existing }), hook: hookPod(release, { existing }) };

  test.each(Object.entries(pods))('has a %s pod that meets the restricted level', (_, { spec, container }) => {
    expect(release.workload.kind).toBe(kind);
    expect(spec.securityContext).toMatchObject({ runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } });
    expect(spec.securityContext.runAsUser).toBeGreaterThan(0);
    expect(container.securityContext).toEqual({
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
    });
    for (const { name: _name, ...source } of spec.volumes) {
      expect(['projected', 'configMap', 'emptyDir', 'persistentVolumeClaim']).toContain(Object.keys(source)[0]);
    }
  });

  test.each(Object.entries(pods))('has a %s pod with every file that its settings name', (_, pod) => {
    const paths = pod.container.args.filter((_arg, index, args) => args[index - 1] === '--config');
    const settings = JSON.parse(fileAt(pod, paths[0]));
    expect(JSON.parse(fileAt(pod, paths[1]))).toEqual({ username: 'robot' });
    expect(fileAt(pod, paths[2])).toBe('password: mine');
    expect(fileAt(pod, settings.trustStore)).toBe('certificates');
    expect(fileAt(pod, settings.transform)).toBe(EVERYTHING.transform.source);
    expect(fileAt(pod, pod.env.NODE_EXTRA_CA_CERTS)).toBe('certificates');
    expect(fileAt(pod, pod.env.KEYCLOAK_SERVICE_ACCOUNT_FILE)).toBe('realm');
    const { nodeSelector, tolerations, affinity, imagePullSecrets, priorityClassName } = EVERYTHING;
    expect(pod.spec).toMatchObject({ nodeSelector, tolerations, affinity, imagePullSecrets, priorityClassName });
  });

  test("has selectors that match its pods and not the hook's", () => {
    const selectors = release.objects.flatMap(({ spec }) => spec?.selector?.matchLabels ?? spec?.selector ?? []);
    expect(selectors).toHaveLength(kind === 'StatefulSet' ? 3 : 1);
    for (const selector of selectors) {
      expect(release.template.metadata.labels).toMatchObject(selector);
      expect(templateOf(release.hook).metadata.labels).not.toMatchObject(selector);
    }
  });

  test('has a hook that brings its own objects, ahead of its pod', () => {
    const order = release.hookObjects.map(({ kind, metadata: { annotations } }) =>
      [kind, annotations['helm.sh/hook'], annotations['helm.sh/hook-weight']].join(' '),
    );
    expect(order.sort()).toEqual([
      'ConfigMap post-delete -1',
      'Job post-delete 0',
      'Secret post-delete -1',
      'ServiceAccount post-delete -1',
    ]);
    expect(release.hookObjects.find((object) => object.kind === 'ServiceAccount').metadata).toMatchObject({
      name: pods.hook.spec.serviceAccountName,
      annotations: EVERYTHING.serviceAccount.annotations,
    });
    expect(pods.hook.container.args).toEqual([...pods.job.container.args, '--purgeState']);
  });
});

test('state.keepOnUninstall leaves the hook out', async () => {
  expect((await render(fileJob({}, { ...EVERYTHING, state: { keepOnUninstall: true } }))).hookObjects).toEqual([]);
});

test("a pipeline runs from a mounted module in the CLI's image, or from the user's image", async () => {
  const mounted = jobPod(await render({ job: 'pipeline', pipeline: { source: 'the code', fileName: 'heap.ts' } }));
  expect(mounted.container.image).toContain('/cli:');
  expect(mounted.container.args[0]).toBe('run');
  expect(fileAt(mounted, mounted.container.args[1])).toBe('the code');

  const { container } = await render({ job: 'pipeline', image: { name: 'r.example.com/mine:2' } });
  expect(container.image).toBe('r.example.com/mine:2');
  expect(container.args[0]).toBe('--config');
});

test.each(['7-days', 'v1.2', 'no', 'x'.repeat(52), 'x'.repeat(53)])('the release %s gets valid names', async (name) => {
  for (const values of Object.values(KINDS)) {
    const release = await render(fileJob({ password: 'x' }, values), { release: name, namespace: '123' });
    expect(release.settings).toMatchObject({ jobName: name, scope: '123' });
    for (const { kind, metadata } of [...release.objects, ...release.hookObjects]) {
      expect(metadata.name).toMatch(/^[a-z]([-a-z0-9]*[a-z0-9])?$/);
      expect(metadata.name.length).toBeLessThanOrEqual(kind === 'StatefulSet' || kind === 'CronJob' ? 52 : 63);
      expect(metadata).toMatchObject({ namespace: '123', labels: { 'app.kubernetes.io/instance': name } });
    }
  }
});
