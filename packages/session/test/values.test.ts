import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { helmPath } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { helmCall } from '../src/submit/helm-release.ts';
import { resolveSubmission } from '../src/submit/submission.ts';
import { readValuesFile } from '../src/submit/values-file.ts';
import { temporaryFolder } from './test-session.ts';

const root = join(import.meta.dirname, '../../..');
const helms = { 3: await helmPath(3), 4: await helmPath(4) };
const { jobs } = parse(readFileSync(join(root, 'helm/stream-tools/jobs.yaml'), 'utf8'));
const controller = 'tcp://pravega.example:9090';

async function resolve(path, { flags = {}, ...choices } = {}) {
  const file = await readValuesFile(path, new Map(Object.entries(flags)), ['deployment_mode', 'rest.port']);
  const env = { PRAVEGA_CONTROLLER_URI: controller };
  return { file, ...(await resolveSubmission(file, { namespace: 'plant', env, ...choices })) };
}

async function written(context, content, name = 'job.yaml') {
  const path = join(await temporaryFolder(context), name);
  await writeFile(path, content);
  return path;
}

/** The schema's JSON may be spelt in several ways. */
function comparable({ avroSchema, ...flags }) {
  return { ...flags, ...(avroSchema && { avroSchema: JSON.parse(Buffer.from(avroSchema, 'base64').toString()) }) };
}

/** The app and flags that the chart gives a pod, less those that only a pod needs. */
function rendered(major, args, input) {
  const { stdout, stderr, status } = spawnSync(helms[major], ['template', ...args], { input, encoding: 'utf8' });
  expect(status, stderr).toBe(0);
  const objects = parseAllDocuments(stdout).map((document) => document.toJS());
  const dataOf = (kind) =>
    objects.find((each) => each?.kind === kind && !each.metadata.annotations?.['helm.sh/hook'])?.data;
  const { metricsPort, metricsHost, replicas, failIfStopped, trustStore, ...flags } = {
    ...JSON.parse(dataOf('ConfigMap')['config.json']),
    ...JSON.parse(Buffer.from(dataOf('Secret')?.['secrets.json'] ?? btoa('{}'), 'base64').toString()),
  };
  const job = /image: "localhost\/pravega-stream-tools\/(.+?):/.exec(stdout)[1];
  for (const name of Object.keys(jobs[job].podDefaults)) delete flags[name];
  return { job, flags: comparable(flags) };
}

function local({ spec }) {
  return { job: spec.job, flags: comparable({ jobName: spec.name, ...spec.parameters, ...spec.secretParameters }) };
}

function throughSubmit(major, submission) {
  const { args, values } = helmCall(submission, { namespace: 'plant' });
  return rendered(major, args.slice('upgrade --install'.split(' ').length), values);
}

function throughScript(major, { spec }, path) {
  const defaults = join(root, 'values/job-defaults', `${spec.job.replace(/parquet$/, 'parquet-file')}-job.yaml`);
  const site = JSON.stringify({ appParameters: { controller } });
  const files = ['-', defaults, path].flatMap((file) => ['--values', file]);
  return rendered(major, [spec.name, join(root, 'helm/stream-tools'), '--namespace', 'plant', ...files], site);
}

const AWKWARD = `
mainClass: io.pravega.flinktools.StreamToCsvFileJob
job: stream-to-console
flinkVersion: 1.15
parallelism: 3
clusterConfiguration:
  fs.s3a.endpoint: ecs.example:9020
  s3.path-style-access: yes
  s3.access.key: &key AKIA
  s3.secret-key: "p\\"a'ss\\n\\u2028\\x85 <no value> é😀"
  state.checkpoints.dir: s3://bucket/state
  taskmanager.memory.process.size: 2g
secretParameters: { pin: 0042 }
appParametersJson:
  avroSchema: { type: record, name: "<A&B>", fields: [{ name: a, type: [ "null", long ], default: null }] }
appParameters:
  <<: { input-stream: in, output: s3://bucket/out }
  checkpointIntervalMs: ~
  big: 120000000
  one: 1.0
  fraction: 0.25
  exponent: 1.5e3
  grouped: 1_000
  hex: 0x1F
  switch: off
  day: 2026-12-21
  time: 12:30
  dot: .
  word: e5
  alias: *key
  empty: ""
  2nd: digit
  _own: underscore
  twice: 1
  twice: 2
`;

describe('a values file means the same in every mode as under the job scripts', () => {
  test.for(readdirSync(join(root, 'values/samples')))('%s', async (name) => {
    const path = join(root, 'values/samples', name);
    const submission = await resolve(path);
    expect(local(submission)).toEqual(throughScript(4, submission, path));
    expect(throughSubmit(4, submission)).toEqual(local(submission));
  });

  test.for([3, 4])('with awkward YAML, under Helm %i', async (major, context) => {
    const path = await written(context, AWKWARD);
    const submission = await resolve(path);
    expect(local(submission)).toEqual(throughScript(major, submission, path));
    expect(throughSubmit(major, submission)).toEqual(local(submission));
    expect(local(submission).flags).toMatchObject({ format: 'csv', big: '120000000', day: '2026-12-21' });
  });
});

test('64-bit numbers stay exact, even through Helm', async (context) => {
  const path = await written(
    context,
    `{job: stream-to-console, appParameters: {input-stream: a, number: 9223372036854775807},
      appParametersJson: {json: {default: -1597883617606123457}}}`,
  );
  const submission = await resolve(path);
  for (const { flags } of [local(submission), throughSubmit(4, submission)]) {
    expect([flags.number, atob(flags.json)]).toEqual(['9223372036854775807', '{"default":-1597883617606123457}']);
  }
});

test('native keys win over the file, and flags over those, dotted or nested', async (context) => {
  const path = await written(
    context,
    `
deployment_mode: cli
rest: { port: 8081 }
native.first: file
native: { second: file, s3: { region: north }, parallelism: { default: 4 } }
secretParameters: { pin: old }
appParameters: { input-stream: a, first: app, second: app, parallelism: 2, scope: mine }`,
    'My Job_1.YML',
  );
  const submission = await resolve(path, {
    job: 'stream-to-console',
    flags: { 'native.second': 'flag', 'native.pin': 'new' },
  });
  expect(Object.fromEntries(submission.file.keys)).toEqual({ deployment_mode: 'cli', 'rest.port': '8081' });
  expect(local(submission).flags).toEqual({
    ...{ jobName: 'my-job-1', controller, scope: 'mine', 'input-stream': 'a', parallelism: '4' },
    ...{ first: 'file', second: 'flag', 's3.region': 'north', pin: 'new' },
  });
  expect(submission.spec.secretParameters).toEqual({ pin: 'new' });
  expect(throughSubmit(4, submission)).toEqual(local(submission));
});

describe('values that compete', () => {
  const file = (context, text) => written(context, `job: stream-to-file\n${text}`);

  test('a native key or flag wins under any alias, quietly, and a secret stays one', async (context) => {
    const path = await file(
      context,
      `
appParameters: { input-stream: a, output: s3://b/c, s3.path.style.access: true }
secretParameters: { s3.access-key: old }
native: { s3.access.key: new, bucketFieldNames: [site, 2024] }`,
    );
    const submission = await resolve(path, { flags: { 'native.s3.path-style-access': 'false' } });
    expect(submission.warnings).toEqual([]);
    expect(submission.spec.parameters).toMatchObject({
      's3.path.style.access': 'false',
      bucketFieldNames: '["site",2024]',
    });
    expect(submission.spec.secretParameters).toEqual({ 's3.access-key': 'new' });
    expect(throughSubmit(4, submission)).toEqual(local(submission));
  });

  const twice = (key, value) =>
    `${key} is given more than once, and the last wins.${value ? ` The value "${value}" is ignored.` : ''}`;

  test.for([
    ['appParameters: { input-stream: a, input-stream: b }', {}, [twice('appParameters.input-stream', 'a')]],
    ['appParameters: { password: hunter2 }\nappParameters: { output: b }', {}, [twice('appParameters')]],
    ['appParameters: { output: a, output: a, <<: { output: b }, <<: { scope: c } }', {}, []],
    ['appParameters: { password: a, password: b }', {}, [twice('appParameters.password')]],
    ['secretParameters: { output: a, output: b }', {}, [twice('secretParameters.output')]],
    ['env: [{ name: KEY, value: a, value: b }]', {}, [twice('env.0.value')]],
    ['native.output: a\nnative: { output: b }', {}, [twice('native.output', 'a')]],
    ['secretParameters: { output: c }\nnative.output: a\nnative: { output: b }', {}, [twice('native.output')]],
    ['rest.port: 1\nrest: { port: 2 }', {}, [twice('rest.port')]],
    [
      'appParameters: { input-scope: a }',
      { 'native.scope': 'b' },
      ['--native.scope has no effect while appParameters.input-scope is set. The value "b" is ignored.'],
    ],
  ])('%s', async ([text, flags, warnings], context) => {
    expect((await resolve(await file(context, text), { flags })).warnings).toEqual(warnings);
  });
});

test('a file saved on Windows reads the same', async (context) => {
  const text = await readFile(join(root, 'values/samples/sensors-to-parquet.yaml'), 'utf8');
  const windows = `\ufeff${text.replaceAll('\n', '\r\n')}`;
  const { spec } = await resolve(await written(context, text));
  for (const content of [windows, Buffer.from(windows, 'utf16le')]) {
    expect((await resolve(await written(context, content))).spec).toEqual(spec);
  }
});

test.for([
  ['', 'names no job'],
  ['- a', 'must be a map'],
  ['job: a\nappParameters:\n  password: "hunter2', /not valid YAML at line 3/],
  ['job: a\n---\njob: b', 'multiple docs'],
  ['appParameters: { password: *hunter2 }', 'alias'],
  ['appParameters: &a { a: *a }', 'alias'],
  ['job: a\nappParamters: {}', 'unknown key "appParamters"'],
  ['job: a\nrest.prot: 1', 'unknown key "rest.prot"'],
  ['job: a\nappParameters: { password: [hunter2] }', 'appParameters.password: must be a single value'],
  ['job: a\nnative.output: [hunter2]', 'native.output: must be a single value'],
  ['mainClass: com.example.Mine', 'not a job of flink-tools'],
  [Buffer.from([0x6a, 0xe9]), 'not UTF-8'],
  [' '.repeat(2 ** 20 + 1), 'larger than 1 MiB'],
])('bad file %# is refused with a reason and no secret', async ([content, reason], context) => {
  const error = await resolve(await written(context, content)).catch((thrown) => thrown);
  expect(error.exitCode).toBe(2);
  expect(error.message).toMatch(reason);
  expect(error.message).not.toContain('hunter2');
});

test('a values file may have CR line ends, and a no-break space in its indentation is named', async (context) => {
  const read = async (text) => readValuesFile(await written(context, text), new Map(), []);
  const text = 'job: stream-to-file\rappParameters:\r  output: out\r';
  expect((await read(text)).values).toEqual({ job: 'stream-to-file', appParameters: { output: 'out' } });
  await expect(read(`${text}  \u00a0scope: a\r`)).rejects.toThrow('no-break space (U+00A0) at line 4, column 3');
});
