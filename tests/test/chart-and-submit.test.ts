// One table of values files. Each must mean the same to `submit` and to the chart, or be refused by both.
import { join } from 'node:path';
import { resolveSettings, silentReporter } from '@pravega-stream-tools/base';
import { parseInvocation } from '@pravega-stream-tools/runtime';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { describe, test } from 'vitest';
import { jobCommands, jobProgram } from '../../apps/cli/src/commands/job-commands.ts';
import { checkSpec, writeJobFiles } from '../../packages/session/src/job-program.ts';
import { helmCall } from '../../packages/session/src/submit/helm-release.ts';
import { resolveSubmission } from '../../packages/session/src/submit/submission.ts';
import { readValuesFile } from '../../packages/session/src/submit/values-file.ts';
import { copyChartWithNotes, fileJob, POD_ONLY_FLAGS, render } from '../deploy/support/chart.ts';
import { appOf, jobPod, unpack, writeFiles } from '../deploy/support/pod.ts';

const newFolder = useTemporaryFolders();
const chart = copyChartWithNotes(newFolder());

const job = (flags = {}, others = {}) => fileJob({ output: 'hdfs://namenode.invalid/out', ...flags }, others);
const nightly = (flags = {}, others = {}) => job(flags, { schedule: '@daily', ...others });
const other = (name, flags, others = {}) =>
  job({ 'input-stream': null, output: null, ...flags }, { job: name, ...others });
const generator = (flags, others) => other('sample-data-generator', { 'output-stream': 'out', ...flags }, others);
const lost = (loser, winner, value) =>
  `${loser} has no effect while ${winner} is set.${value ? ` The value "${value}" is ignored.` : ''}`;

const TO_TAIL = { 'input-endAtTail': true };
const NOT_TO_TAIL = { 'input-endAtTail': undefined };
const NO_END = /schedule needs a job that ends/;
const PROTO = 'syntax = "proto3";\nmessage A {\n  int32 n = 1; // {{ n }}\n}\n';
const PATH_STYLE = 's3.path.style.access';

/** A name, the values, and either a refusal or some of the job's settings followed by every warning. */
const CASES = [
  // Ends and schedules
  ['a schedule', nightly(), TO_TAIL],
  ['a schedule, with an empty end cut', nightly({ 'input-endStreamCut': '' }), TO_TAIL],
  ['a schedule, with no end cut in words', nightly({ endStreamCut: ' UNBOUNDED' }), TO_TAIL],
  ['a schedule, with an end cut', nightly({ endStreamCut: 'H4sI' }), NOT_TO_TAIL],
  ['a schedule, with a cancelled end cut', nightly({ endStreamCut: 'H4sI', 'input-endStreamCut': '' }), TO_TAIL],
  ['a schedule, with a secret end cut', nightly({}, { secretParameters: { endStreamCut: 'H4sI' } }), NOT_TO_TAIL],
  ['a schedule, with a bare stream', nightly({ 'input-stream': null, stream: 'in' }), TO_TAIL],
  ['a schedule, for a job that ends by itself', nightly({}, { bounded: true }), NOT_TO_TAIL],
  ['a schedule, not to the tail', nightly({ 'input-endAtTail': false }), NO_END],
  ['a schedule, with a cancelled tail', nightly({ endAtTail: true, 'input-endAtTail': false }), NO_END],
  ['a schedule, for a generator that ends', generator({ numEvents: 5 }, { schedule: '@daily' }), { numEvents: 5 }],
  ['a schedule, for an endless generator', generator({}, { schedule: '@daily' }), NO_END],
  ['a schedule, with an end that the job ignores', generator({ endAtTail: true }, { schedule: '@daily' }), NO_END],
  ['a schedule that is not cron', nightly({}, { schedule: 'nightly' }), /schedule/],
  ['bounded as text', nightly({}, { bounded: 'false' }), /bounded/],

  // Jobs and their defaults
  ["a file job's interval", job(), { checkpointIntervalMs: 60000, parallelism: 1, 'input-scope': 'plant' }],
  [
    "a class's flags",
    job({ checkpointIntervalMs: 5 }, { mainClass: 'io.pravega.flinktools.StreamToCsvFileJob' }),
    { format: 'csv', checkpointIntervalMs: 5 },
  ],
  [
    "a class's interval, not that of the job that it replaces",
    other('stream-to-file', { 'input-stream': 'in' }, { mainClass: 'io.pravega.flinktools.StreamToConsoleJob' }),
    { checkpointIntervalMs: undefined },
  ],
  ['a class of your own', job({}, { mainClass: 'com.example.Mine' }), /not a job of flink-tools/],
  ['an unknown key', job({}, { paralelism: 2 }), /paralelism/],
  ['no input', job({ 'input-stream': null }), /input-stream or .*input-file/],
  ['no output', job({ output: null }), /needs appParameters.output|--output is required/],
  ['no schema', job({}, { job: 'stream-to-parquet' }), /avroSchema/],
  ['a schema that is inferred', job({ inferSchema: true }, { job: 'stream-to-parquet' }), { inferSchema: true }],
  [
    'a table in a catalog, with no output or schema',
    job(
      { output: null, 'iceberg.catalog': 'http://catalog:8181', 'iceberg.table': 'a.b' },
      { job: 'stream-to-parquet' },
    ),
    { 'iceberg.table': 'a.b' },
  ],
  [
    'a catalog and no table',
    job({ 'iceberg.catalog': 'http://catalog:8181' }, { job: 'stream-to-parquet' }),
    /iceberg.table/,
  ],
  ['no .proto file', job({ eventFormat: 'protobuf' }), /protoSchema/],
  [
    'a .proto file in place of a schema',
    job({ eventFormat: 'protobuf', protoSchema: PROTO }, { job: 'stream-to-parquet' }),
    { protoSchema: PROTO },
  ],
  [
    '.proto files as a map',
    job({ eventFormat: 'protobuf', protoSchema: { 'a/b.proto': PROTO } }),
    { protoSchema: JSON.stringify({ 'a/b.proto': PROTO }) },
  ],
  ['a console on a file, with no state', other('stream-to-console', { 'input-file': '/in' }), /stateDir/],
  ['a generator with a transform', generator({}, { transform: { source: 'x' } }), /no transform|no flag --transform/],
  ['a pipeline for another job', job({}, { pipeline: { source: 'x' } }), /Set job to pipeline/],
  ['a module given twice', job({}, { transform: { source: 'x', existingConfigMap: 'y' } }), /not both/],
  ['a flag of the command', job({ purgeState: true }), /purgeState/],
  ['a flag of the command, unset', job({ purgeState: null }), {}],
  ['no subtasks, though overridden', job({ parallelism: 2 }, { parallelism: 0 }), /parallelism/],
  ['too many subtasks', job({ parallelism: 257 }), /parallelism.* 256/],
  ['a scope in env', job({}, { env: [{ name: 'PRAVEGA_SCOPE', value: 'mine' }] }), { 'input-scope': 'mine' }],
  ['an empty scope in env', job({}, { env: [{ name: 'PRAVEGA_SCOPE', value: '' }] }), { 'input-scope': 'plant' }],

  // Lists, maps and numbers
  [
    'lists',
    job({ bucketFieldNames: ['site', 2024], keyFieldNames: ['a,b', '<c>', true] }),
    { bucketFieldNames: ['site', '2024'], keyFieldNames: ['a,b', '<c>', 'true'] },
  ],
  ['a list in a list', job({ bucketFieldNames: [['a']] }), /bucketFieldNames/],
  ['a map for a list', job({ bucketFieldNames: { a: 1 } }), /bucketFieldNames: must be a list/],
  ['a list as base64', job({}, { appParametersJson: { keyFieldNames: ['a'] } }), /Move it to appParameters/],
  ['a list for one value', job({ partSuffix: ['a'] }), /appParameters.partSuffix: must be a single value/],
  ['a map for one value', job({ partSuffix: { a: 1 } }), /appParameters.partSuffix: must be a single value/],
  ['a schema as a map', job({ avroSchema: { type: 'record' } }), { avroSchema: '{"type":"record"}' }],
  [
    'numbers in other bases',
    JSON.stringify(job({ targetRate: 'OCTAL', minNumSegments: 'HEX' }))
      .replace('"OCTAL"', ' 0o17')
      .replace('"HEX"', ' 0X1F'),
    { 'input-targetRate': 15, 'input-minNumSegments': 31 },
  ],

  // Values that compete
  [
    'an alias over clusterConfiguration',
    job({ 's3.path-style-access': false }, { clusterConfiguration: { [PATH_STYLE]: true } }),
    { [PATH_STYLE]: false },
  ],
  [
    'a prefix over the bare name, and one value twice',
    job({ 'input-scope': 'a', scope: 'b', [PATH_STYLE]: true, 's3.path-style-access': 'true' }),
    { 'input-scope': 'a' },
  ],
  [
    'two names in appParameters',
    job({ [PATH_STYLE]: true, 's3.path-style-access': false }),
    { [PATH_STYLE]: true },
    lost('appParameters.s3.path-style-access', `appParameters.${PATH_STYLE}`, 'false'),
  ],
  [
    'two names in clusterConfiguration',
    job({}, { clusterConfiguration: { 'fs.s3a.endpoint': 'a.invalid', 's3.endpoint': 'b.invalid' } }),
    { 's3.endpoint': 'https://b.invalid' },
    lost('clusterConfiguration.fs.s3a.endpoint', 'clusterConfiguration.s3.endpoint', 'a.invalid'),
  ],
  [
    'two schemas',
    job({ avroSchema: 'e30=' }, { appParametersJson: { avroSchema: 1 } }),
    { avroSchema: btoa('1') },
    lost('appParameters.avroSchema', 'appParametersJson.avroSchema', 'e30='),
  ],
  [
    'two numbers of subtasks',
    job({ parallelism: 2 }, { parallelism: 3 }),
    { parallelism: 2 },
    lost('parallelism', 'appParameters.parallelism', '3'),
  ],
  [
    'two transforms',
    job({ transform: 'mine.ts' }, { transform: { source: 'x' } }),
    { transform: 'transform.ts' },
    lost('appParameters.transform', 'transform', 'mine.ts'),
  ],
  [
    'a variable and its flag',
    job({ scope: 'b' }, { env: [{ name: 'PRAVEGA_SCOPE', value: 'a' }] }),
    { 'input-scope': 'b' },
    lost('env.PRAVEGA_SCOPE', 'appParameters.scope', 'a'),
  ],
  [
    'a lost value that holds a secret',
    job({ transform: '/hunter2.ts', password: 'hunter2' }, { transform: { source: 'x' } }),
    {},
    lost('appParameters.transform', 'transform'),
  ],
  [
    'secrets that lose',
    job(
      { 's3.secret-key': 'a', username: 'b' },
      {
        secretParameters: { 's3.secret.key': 'c', username: 'd' },
        env: [{ name: 'PRAVEGA_CONTROLLER_URI', value: 'tcp://e@host.invalid' }],
      },
    ),
    { 's3.secret-key': 'c', 'input-username': 'd' },
    lost('appParameters.s3.secret-key', 'secretParameters.s3.secret.key'),
    lost('appParameters.username', 'secretParameters.username'),
    lost('env.PRAVEGA_CONTROLLER_URI', 'appParameters.controller'),
  ],
];

/** What the job makes of its arguments. It must have nothing to warn of, or it would do so at every start. */
async function readAsJob(name, args, env = {}) {
  const command = jobCommands.find((each) => each.name === name);
  const parsed = await parseInvocation(command, args);
  if (parsed.warnings.length > 0) throw new Error(`The job warns: ${parsed.warnings}`);
  const flags = new Map([...parsed.flags].filter(([flag]) => !POD_ONLY_FLAGS.includes(flag)));
  const { replicaIndex, runId, transform, ...settings } = resolveSettings(command.options, flags, env);
  const checking = { ...parsed, settings: { ...parsed.settings, checkConfig: true }, log: silentReporter.log };
  return {
    settings: { ...settings, transform: transform?.split('/').at(-1) },
    checkConfig: () => command.run({ ...checking, signal: new AbortController().signal }),
  };
}

async function submissionOf(values) {
  const folder = newFolder();
  writeFiles(folder, { 'sensors.yaml': typeof values === 'string' ? values : JSON.stringify(values) });
  const file = await readValuesFile(join(folder, 'sensors.yaml'), new Map(), []);
  return resolveSubmission(file, { namespace: 'plant', env: {} });
}

async function outsideCluster(values) {
  const { spec, warnings } = await submissionOf(values);
  checkSpec(jobProgram, spec);
  const [name, ...args] = await writeJobFiles(newFolder(), spec);
  return { ...(await readAsJob(name, args)), warnings };
}

async function inPod(values, helm) {
  const release = await render(values, { helm, chart, args: ['--set', 'image.registry=registry.invalid'] });
  const pod = jobPod(release);
  const { args, env } = unpack(pod, newFolder());
  const warnings = [...release.find('Notes').text.matchAll(/^Warning: (.*)/gm)].map(([, text]) => text);
  return { ...(await readAsJob(appOf(pod), args, env)), warnings };
}

async function throughSubmit(values) {
  return inPod(helmCall(await submissionOf(values), { namespace: 'plant' }).values, 4);
}

describe.concurrent('submit and the chart', () => {
  const refused = CASES.filter(([, , outcome]) => outcome instanceof RegExp);

  test.for(refused)('refuse %s', async ([, values, reason], { expect }) => {
    for (const helm of [3, 4]) await expect(inPod(values, helm)).rejects.toThrow(reason);
    await expect(throughSubmit(values)).rejects.toThrow(reason);
    // Outside a cluster the job starts at once, so it may be the one to refuse.
    await expect(outsideCluster(values).then(({ checkConfig }) => checkConfig())).rejects.toThrow(reason);
  });

  test.for(CASES.filter((each) => !refused.includes(each)))(
    'agree on %s',
    async ([, values, settings, ...warnings], { expect }) => {
      const local = await outsideCluster(values);
      expect(local.settings).toMatchObject(settings);
      expect(local.warnings.toSorted()).toEqual(warnings);
      for (const helm of [3, 4]) {
        const pod = await inPod(values, helm);
        expect(pod.settings).toEqual(local.settings);
        expect(pod.warnings.toSorted()).toEqual(warnings);
      }
      expect((await throughSubmit(values)).settings).toEqual(local.settings);
    },
  );
});
