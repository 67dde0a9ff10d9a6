import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { CHART, CONTROLLER, copyChartWithNotes, fileJob, render, TABLES, volumeAt } from '../deploy/support/chart.ts';
import { ROOT } from '../deploy/support/commands.ts';

const newFolder = useTemporaryFolders();

const chartWithNotes = copyChartWithNotes(newFolder());
const notes = async (values) => (await render(values, { chart: chartWithNotes })).find('Notes').text;

const FLINK_VALUES = `
mainClass: io.pravega.flinktools.StreamToParquetFileJob
parallelism: 4
flinkVersion: "1.15.2"
imageRef: { name: flink-with-hadoop }
localStorage: { replicas: 1, size: 10G }
logging: { io.pravega: INFO }
appParameters:
  controller: ${CONTROLLER}
  input-stream: "turbines"
  output: /exports/turbines
  checkpointIntervalMs: 120000000
  targetRate: 1.0
  flatten: true
  logOutputRecords: "false"
  rebalance: "true"
appParametersJson:
  avroSchema: { "type": "record", "name": "T", "fields": [{ "name": "rpm", "type": ["null", "long"], "default": null }] }
clusterConfiguration:
  s3.endpoint: objects.example.com:9020
  s3.path.style.access: "true"
  s3.access-key: AKIDEXAMPLE
  s3.secret-key: not-for-configmaps
  state.checkpoints.dir: s3p://bucket/checkpoints
  security.ssl.key-password: not-for-notes
jobManager:
  memory: 1024M
  volumeMounts: [{ name: exports, mountPath: /exports }]
taskManager:
  replicas: 2
  numberOfTaskSlots: "2"
  heap: 2g
  resources: { requests: { memory: 3Gi } }
  volumeMounts: [{ name: exports, mountPath: /exports/ }]
volumes: [{ name: exports, persistentVolumeClaim: { claimName: exports } }]
`;

describe.each([3, 4] as const)('Helm %i', (helm) => {
  test('maps a values file written for flink-tools', async () => {
    const release = await render(FLINK_VALUES, { helm });
    const { avroSchema, ...settings } = release.settings;
    expect(settings).toEqual({
      ...TABLES.jobs['stream-to-parquet'].podDefaults,
      jobName: 'sensors',
      scope: 'plant',
      controller: CONTROLLER,
      'input-stream': 'turbines',
      output: '/exports/turbines',
      checkpointIntervalMs: '120000000',
      targetRate: '1',
      flatten: 'true',
      logOutputRecords: 'false',
      rebalance: 'true',
      's3.endpoint': 'objects.example.com:9020',
      's3.path.style.access': 'true',
      stateDir: 's3p://bucket/checkpoints',
      parallelism: '4',
      replicas: '2',
      metricsHost: '0.0.0.0',
      metricsPort: '9464',
    });
    expect(JSON.parse(atob(avroSchema))).toEqual(parse(FLINK_VALUES).appParametersJson.avroSchema);
    expect(release.secrets).toEqual({ 's3.access-key': 'AKIDEXAMPLE', 's3.secret-key': 'not-for-configmaps' });
    expect(release.workload.spec.replicas).toBe(2);
    expect(release.container.image).toMatch(/\/stream-to-parquet:/);
    expect(release.container.resources).toEqual({ requests: { memory: '3Gi' } });
    expect(release.container.volumeMounts.filter(({ name }) => name === 'exports')).toEqual([
      { name: 'exports', mountPath: '/exports' },
    ]);
  });

  test('keeps every digit of a number', async () => {
    const numbers = { a: 120000000, b: 9007199254740991, c: 0.25, d: -3, e: 0, f: false };
    const args = ['--set', 'appParameters.g=9223372036854775807'];
    const { settings } = await render(fileJob(numbers), { helm, args });
    expect([...'abcdefg'].map((name) => settings[name])).toEqual([
      ...Object.values(numbers).map(String),
      '9223372036854775807',
    ]);
  });

  test('passes any text through unchanged, and none of it to the pod spec', async () => {
    const texts = [
      'a\n---\nkind: Pod\nmetadata: {name: x}',
      '"quoted" \\ \'single\' # not a comment',
      '$(HOME) `id` $HOME; true',
      '{{ .Release.Name }} <no value>',
      ' žluť 温度 🌡 \u2028\u0000\ufeff\t\r\n',
      // Helm 3 refuses these itself, while it checks the schema.
      ...(helm === 4 ? ['\u0085\u007f'] : []),
      ...fc.sample(fc.string({ unit: 'binary' }), { seed: 8, numRuns: 40 }),
    ];
    const named = (suffix) => Object.fromEntries(texts.map((text, index) => [`p${index}${suffix}`, text]));
    const source = texts.join('');
    const plain = await render(fileJob({ password: 'x' }, { transform: { source: 'x' } }), { helm });
    const release = await render(fileJob({ ...named(''), ...named('-password') }, { transform: { source } }), { helm });
    expect(release.settings).toMatchObject(named(''));
    expect(release.secrets).toEqual(named('-password'));
    expect(release.find('ConfigMap').data.transform).toBe(source);
    expect(release.objects.map(({ kind }) => kind)).toEqual(plain.objects.map(({ kind }) => kind));
    expect(release.template.spec).toEqual(plain.template.spec);
  });

  test('takes a section whose entries are all commented out', async () => {
    const empty = [
      'clusterConfiguration',
      'appParametersJson',
      'taskManager',
      'jobManager',
      'volumes',
      'env',
      'logging',
    ];
    const release = await render(fileJob({ username: null }, Object.fromEntries(empty.map((key) => [key, null]))), {
      helm,
    });
    expect(release.settings).toEqual((await render(fileJob(), { helm })).settings);
  });

  test.each([
    [{ paralelism: 2 }, 'paralelism'],
    [{ parallelism: 0 }, 'parallelism'],
    [{ job: 'stream-to-fiel' }, 'job'],
    [{ schedule: 'nightly' }, 'schedule'],
    [{ state: { keepOnUninstall: 'false' } }, 'keepOnUninstall'],
    [{ state: { keep: true } }, 'keep'],
    [{ appParameters: { keyFieldNames: ['a', ['b']] } }, 'keyFieldNames'],
    [{ appParameters: { '--output': 'x' } }, '--output'],
    [{ taskManager: { resources: { limits: { memory: '2GB' } } } }, 'memory'],
    [{ transform: { source: 'x', fileName: '../settings/config.json' } }, 'fileName'],
    [{ image: { tag: '1\nkind: Pod' } }, 'tag'],
  ])('the schema refuses %j', async (values, key) => {
    await expect(render(fileJob({}, values), { helm })).rejects.toThrow(new RegExp(`schema[^]*${key}`));
  });
});

test('lists the keys that only Flink needs, and no value', async () => {
  const text = await notes(FLINK_VALUES);
  expect([...text.matchAll(/^ {2}- (.*)$/gm)].map((match) => match[1])).toEqual([
    'appParameters.rebalance',
    'clusterConfiguration.security.ssl.key-password',
    'flinkVersion',
    'imageRef',
    'jobManager.memory',
    'localStorage',
    'logging',
    'taskManager.heap',
  ]);
  expect(text).not.toMatch(/not-for/);
  expect(await notes(fileJob({}, { image: { registry: 'r.example.com' } }))).not.toMatch(/ignored|Warning/);
});

test('lists the parameters that only other jobs use', async () => {
  expect(await notes(fileJob({ numSensors: 2, flatten: false }))).toMatch(
    /ignored:\n {2}- appParameters.numSensors\n(?! {2}-)/,
  );
});

test.each([
  [fileJob({ metricsHost: '::' }), 'while metrics.host is set. The value "::" is ignored.'],
  [fileJob({ parallelism: '2' }, { parallelism: 3 }), 'parallelism has no effect'],
  [fileJob({}, { taskManager: { replicas: 2 } }), 'nothing to do'],
  [fileJob({ enableCheckpoint: false }, { parallelism: 2 }), '2 subtask(s) in 1 pod(s)'],
  [fileJob({ output: '/data' }, volumeAt('/data', { emptyDir: {} })), 'deleted with its pod'],
])('warns of a doubtful setting (%#)', async (values, warning) => {
  expect(await notes(values)).toContain(warning);
});

test.each([
  ['StreamToFileJob', 'stream-to-file', undefined],
  ['StreamToCsvFileJob', 'stream-to-file', 'csv'],
  ['StreamToParquetFileJob', 'stream-to-parquet', undefined],
  ['StreamToStreamJob', 'stream-to-stream', undefined],
  ['StreamToConsoleJob', 'stream-to-console', undefined],
  ['SampleDataGeneratorJob', 'sample-data-generator', undefined],
])('mainClass %s wins over the job of a defaults file', async (name, app, format) => {
  const values = fileJob({ 'output-stream': 'out', avroSchema: '{}' }, { mainClass: `io.pravega.flinktools.${name}` });
  const release = await render(values);
  expect(release.container.image).toContain(`/${app}:`);
  expect(release.settings.format).toBe(format);
});

test('keeps passwords and keys out of everything but Secrets', async () => {
  const secrets = {
    password: 'hidden-1',
    'output-password': 'hidden-2',
    's3.secret-key': 'hidden-3',
    's3.access-key': 'hidden-4',
    'hdfs.delegationToken': 'hidden-5',
    's3.endpoint': 'https://me:hidden-6@objects.example.com',
    passwordFile: '/run/hidden-8',
    'db.passwd.main': 'hidden-9',
    authorization: 'hidden-10',
    address: 'https://hidden-11@example.com',
  };
  const open = { keyFieldNames: 'id', fixedRoutingKey: 'k' };
  const release = await render(fileJob({ ...secrets, ...open }, { secretParameters: { licence: 'hidden-7' } }));
  expect(release.secrets).toEqual({ ...secrets, licence: 'hidden-7' });
  expect(release.settings).toMatchObject(open);
  expect(release.text).not.toContain('hidden-');
});

test.each([
  ['/data', '/data'],
  ['file:///data/a/b', '/data/'],
  ['file:/data/a', '/data'],
  ['hdfs://namenode:9000/a', '/data'],
])('accepts the output %s with a volume at %s', async (output, mountPath) => {
  expect((await render(fileJob({ output }, volumeAt(mountPath)))).settings.output).toBe(output);
});

test('a mount under jobManager alone, or the shared volume, counts', async () => {
  const { volumes, taskManager } = volumeAt('/data');
  const values = { volumes, jobManager: taskManager, sharedVolume: { claimName: 'site' } };
  const release = await render(fileJob({ output: '/data/out', stateDir: '/mnt/flink/state' }, values));
  expect(release.container.volumeMounts).toContainEqual({ name: 'data', mountPath: '/data' });
  expect(release.container.volumeMounts).toContainEqual({ name: 'stream-tools-shared', mountPath: '/mnt/flink' });
});

test('a job that reads and writes only files needs no controller', async () => {
  const release = await render(fileJob({ controller: null, 'input-stream': null, 'input-file': 's3://bucket/in' }));
  expect(release.workload.kind).toBe('Job');
});

test.each([
  [{}, 'Set job'],
  [fileJob({}, { mainClass: 'com.example.MyJob' }), 'job: pipeline'],
  [fileJob({ controller: null }), 'appParameters.controller'],
  [fileJob({ controller: '', 'input-controller': CONTROLLER, 'output-stream': 'o' }), 'for the output stream'],
  [fileJob({ 'input-stream': null }), 'appParameters.input-stream or appParameters.input-file'],
  [fileJob({ output: null }), 'needs appParameters.output'],
  [fileJob({}, { job: 'stream-to-parquet' }), 'appParameters.avroSchema'],
  [fileJob({ output: '/data/out' }), 'no volume is mounted'],
  [fileJob({ output: '/tmp/out' }), 'no volume is mounted'],
  [fileJob({ output: 'data/out' }, volumeAt('/data')), 'no volume is mounted'],
  [fileJob({ output: '/database' }, volumeAt('/data')), 'no volume is mounted'],
  [fileJob({ output: 'file:///data/../out' }, volumeAt('/data')), 'no volume is mounted'],
  [fileJob({}, { clusterConfiguration: { 'state.checkpoints.dir': 'file:///state' } }), 'state.checkpoints.dir is'],
  [fileJob({ output: '/data' }, volumeAt('/data', { configMap: { name: 'c' } })), 'read-only'],
  [fileJob({}, { ...volumeAt('/data'), volumes: [] }), 'not in volumes'],
  [fileJob({ parallelism: 'many' }), 'appParameters.parallelism must be'],
  [fileJob({ subtasks: '0' }), 'Remove appParameters.subtasks'],
  [fileJob({ numEvents: 2 ** 53 }), 'too large'],
  [fileJob({}, { appParametersJson: { avroSchema: { fields: [{ default: -(2 ** 62) }] } } }), 'too large'],
  [fileJob({ 'input-endAtTail': false }, { schedule: '@daily' }), 'schedule needs a job that ends'],
  [fileJob({ 'input-file': 's3://bucket/in' }, { job: 'stream-to-console' }), 'needs appParameters.stateDir'],
  [fileJob({ 'output-stream': 'o' }, { job: 'sample-data-generator', transform: { source: 'x' } }), 'no transform'],
  [fileJob({}, { job: 'pipeline' }), 'needs pipeline.source'],
  [fileJob({}, { pipeline: { source: 'x' } }), 'Set job to pipeline'],
  [fileJob({}, { transform: { source: 'x', existingConfigMap: 'y' } }), 'not both'],
  [fileJob({}, { metrics: { alerts: { enabled: true } } }), 'needs metrics.podMonitor.enabled'],
])('refuses at install (%#): $1', async (values, message) => {
  await expect(render(values)).rejects.toThrow(message);
});

test('has the version of the package', () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(parse(readFileSync(join(CHART, 'Chart.yaml'), 'utf8'))).toMatchObject({ version, appVersion: version });
});
