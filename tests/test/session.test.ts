import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { helmPath, runToEnd, startJob, usePravega, useTemporaryFolders, waitFor } from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { installOfflineHelm } from '../deploy/support/site.ts';
import { newStream, startSessionProcess, valuesFile } from '../support/session.ts';

const { controllerUri: controller } = await usePravega();
const newFolder = useTemporaryFolders();

function publishedLines(output) {
  const paths = existsSync(output) ? readdirSync(output).filter((name) => !/^[_.]/.test(name)) : [];
  const files = paths.flatMap((hour) => readdirSync(join(output, hour)).map((name) => join(output, hour, name)));
  return files.flatMap((file) => readFileSync(file, 'utf8').split('\n').slice(0, -1));
}

/** A process whose parent has died may stay listed until something collects it. */
function isGone(pid) {
  try {
    return /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

test('a job in a session survives the death of its process and of the server, with each event once', async () => {
  const [home, input] = [newFolder(), await newStream(controller)];
  const output = join(home, 'out');
  const file = valuesFile(home, 'copy', {
    mainClass: 'io.pravega.flinktools.StreamToFileJob',
    appParameters: { controller, 'input-stream': input.name, output: 'out', checkpointIntervalMs: 200 },
  });
  const written = [];
  const writeMore = () => {
    const events = Array.from({ length: 500 }, (_, index) => `event ${written.length + index}`);
    written.push(...events);
    return input.write(events);
  };
  const caughtUp = () => waitFor('the output', () => publishedLines(output).length >= written.length);

  let session = await startSessionProcess(home);
  expect((await fetch(new URL('/jobs', session.url))).status).toBe(401);
  expect(await session.submit(file, {}, home)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching('Submitted copy'),
  });
  await writeMore();
  await caughtUp();
  let job = await session.until('copy', ({ state }) => state === 'running');

  for (const victims of [['job'], ['server'], ['server', 'job']]) {
    const { pid } = job;
    await writeMore();
    if (victims.includes('job')) process.kill(pid, 'SIGKILL');
    if (victims.includes('server')) await session.server.kill();
    await waitFor('the old process to end', () => isGone(pid));
    await writeMore();
    if (victims.includes('server')) session = await startSessionProcess(home);
    job = await session.until('copy', (now) => now.state === 'running' && now.pid !== pid);
    await caughtUp();
  }

  await writeMore();
  await session.until('copy', ({ checkpoints }) => checkpoints.length > 0);
  await caughtUp();
  expect(await session.jobs('list')).toMatch(/^copy +stream-to-file +running/m);
  expect(await session.jobs('stop', 'copy')).toBe('copy: stopped. Stopped cleanly.\n');
  expect(parse(await session.jobs('inspect', 'copy'))).toMatchObject({ state: 'stopped', workingDirectory: home });
  expect(await session.jobs('logs', 'copy')).toMatch(/Killed by SIGKILL.*Stopping after a last checkpoint/s);
  expect(await session.jobs('remove', 'copy')).toBe('copy: removed.\n');
  expect(publishedLines(output).sort()).toEqual(written.sort());
});

test('a session refuses what the real job refuses, and a bounded job finishes', async () => {
  const home = newFolder();
  const session = await startSessionProcess(home);
  writeFileSync(join(home, 'in.txt'), 'first\nsecond\n');
  const file = valuesFile(home, 'show', {
    job: 'stream-to-console',
    native: { 'input-file': join(home, 'in.txt'), stateDir: home },
  });
  for (const [flags, reason] of [
    [{ 'native.paralelism': 2 }, 'Did you mean --parallelism?'],
    [{ 'native.parallelism.default': 0 }, '--parallelism must be'],
    [{ 'native.transform': 'mine.ts' }, '--allowModules'],
    [{ 'native.config': file }, 'config cannot be a parameter'],
    [{ output: 'x' }, '--native.output'],
  ]) {
    expect(await session.submit(file, flags)).toMatchObject({ code: 2, stderr: expect.stringContaining(reason) });
  }
  expect(await session.jobs('list', '--json')).toBe('{"jobs":[]}\n');

  expect(await session.submit(file)).toMatchObject({ code: 0 });
  expect((await session.until('show', ({ state }) => state === 'finished')).totals.eventsIn).toBe(2);
  expect(await session.jobs('logs', 'show')).toMatch(/output first\n.* output second\n/s);
  expect((await session.server.stop()).code).toBe(0);
});

test('with --allowModules a session runs a transform and a pipeline, and hides what may be secret', async () => {
  const home = newFolder();
  const session = await startSessionProcess(home, { allowModules: true });
  const input = join(home, 'in.txt');
  writeFileSync(input, 'first\n');
  writeFileSync(
    join(home, 'mine.ts'),
    `import { codec, definePipeline, option, sink, source } from 'pravega-stream-tools';
    export default definePipeline({
      name: 'mine',
      options: { pin: option.text({ help: 'A secret.', secret: true }) },
      build({ read, settings }) {
        read(source.files(${JSON.stringify(input)})).decode(codec.text())
          .map((line) => line + settings.pin.length).to(sink.console());
      },
    });`,
  );
  const shout = valuesFile(home, 'shout', {
    job: 'stream-to-console',
    appParameters: { 'input-file': input, stateDir: home },
    transform: { source: 'export default (event: Buffer) => event.toString().toUpperCase();' },
  });
  const mine = valuesFile(home, 'mine', { appParameters: { pin: 'hunter22' } });
  expect(await session.submit(shout)).toMatchObject({ code: 0 });
  expect(await session.submit(mine, { pipeline: 'mine.ts' }, home)).toMatchObject({ code: 0 });
  for (const [name, line] of [
    ['shout', 'FIRST'],
    ['mine', 'first8'],
  ]) {
    await session.until(name, ({ state }) => state === 'finished');
    expect(await session.jobs('logs', name)).toContain(`output ${line}\n`);
  }
  expect(parse(await session.jobs('inspect', 'mine')).parameters).toMatchObject({ pin: '[hidden]', parallelism: '1' });
});

describe('submit', () => {
  const appParameters = { controller, 'input-stream': 'a/b', username: 'me', password: 'hunter22' };
  const secretJob = { job: 'stream-to-console', appParameters };

  test('in cli mode runs the job here, stops it cleanly, and leaves no file behind', async () => {
    const [folder, TMPDIR, input] = [newFolder(), newFolder(), await newStream(controller)];
    await input.write(['hello']);
    const file = valuesFile(folder, 'show', { job: 'stream-to-console', deployment_mode: 'cli' });
    const env = { PRAVEGA_CONTROLLER_URI: controller, TMPDIR };
    const submit = startJob(['submit', file], { 'native.input-stream': input.name }, { env });
    await submit.waitFor('the event', () => submit.stdout);
    expect(await submit.stop()).toMatchObject({ code: 0, stdout: 'hello\n', totals: { eventsIn: 1 } });
    expect((await startJob(['submit', file], {}, { env }).exited).code).toBe(2);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test('in kubernetes-application mode gives Helm the chart, with secrets in no argument', async () => {
    const folder = newFolder();
    const helmCalls = installOfflineHelm(join(folder, 'bin'), await helmPath(4));
    const kubernetes = { image: 'registry.example/console:7', namespace: 'overridden' };
    const file = valuesFile(folder, 'show', { ...secretJob, deployment_mode: 'kubernetes-application', kubernetes });
    const env = { HOME: folder, PATH: `${join(folder, 'bin')}:${process.env.PATH}` };
    const { stdout } = await runToEnd(['submit', file], { 'kubernetes.namespace': 'plant' }, { env });
    const chart = join(import.meta.dirname, '../../helm/stream-tools');
    expect(helmCalls()).toEqual([
      `upgrade --install show ${chart} --namespace plant --kubeconfig ${folder}/.kube/config --values -`,
    ]);
    expect(stdout).toMatch(/kind: Secret.*kind: StatefulSet.*image: "registry.example\/console:7"/s);
    expect(stdout).not.toContain('hunter22');

    const withoutHelm = await startJob(['submit', file], {}, { env: { PATH: folder } }).exited;
    expect(withoutHelm).toMatchObject({ code: 1, stderr: expect.stringContaining('Install Helm') });
  });

  test('with --dryRun shows the same job in every mode, without its secrets', async () => {
    const folder = newFolder();
    const file = valuesFile(folder, 'show', { ...secretJob, rest: { address: 'localhost', port: 1 } });
    for (const deployment_mode of ['cli', 'session', 'kubernetes-application']) {
      const { stdout } = await runToEnd(['submit', '--dryRun', file], { deployment_mode }, { env: { PATH: folder } });
      expect(parse(stdout)).toMatchObject({ deployment_mode, name: 'show', job: 'stream-to-console' });
      expect(parse(stdout).parameters).toEqual({
        ...appParameters,
        password: '[hidden]',
        scope: 'default',
        parallelism: '1',
      });
    }
  });

  test('warns of values that lose, and shows no secret among them', async () => {
    const secretParameters = { username: 'robot', pin: '1234' };
    const file = valuesFile(newFolder(), 'show', { ...secretJob, secretParameters, deployment_mode: 'cli' });
    const { logs } = await runToEnd(['submit', '--dryRun', file, '--native.pin', '4711'], { 'native.pin': '0815' });
    expect(logs.map(({ msg }) => msg)).toEqual([
      '--native.pin is given more than once, and the last wins.',
      'appParameters.username has no effect while secretParameters.username is set.',
    ]);
  });

  test('in session mode, the default, needs an address and a port', async () => {
    const file = valuesFile(newFolder(), 'show', secretJob);
    expect(await startJob(['submit', file], { 'rest.address': 'localhost' }).exited).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('needs rest.address and rest.port'),
    });
  });
});
