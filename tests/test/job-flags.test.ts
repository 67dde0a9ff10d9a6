import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { option, silentReporter } from '@pravega-stream-tools/base';
import { definePipeline, runJob } from '@pravega-stream-tools/runtime';
import { runToEnd, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

const newFolder = useTemporaryFolders();

test("a job warns once of a value that lost, and takes a file's list as written", async () => {
  const cwd = newFolder();
  writeFileSync(join(cwd, 'in.jsonl'), '{"site":"north","2024":1}\n');
  writeFileSync(join(cwd, 'job.yaml'), 'bucketFieldNames: [site, 2024]\nbucketFormat: ""\nparallelism: 2');
  const args = ['--output', 'lost', '--password', 'abc', '--password', 'xyz'];
  const flags = { config: 'job.yaml', 'input-file': 'in.jsonl', output: 'out' };
  const { logs } = await runToEnd(['stream-to-file', ...args], flags, { cwd });
  expect(logs.filter(({ level }) => level === 'warn').map(({ msg }) => msg)).toEqual([
    '--output is given more than once, and the last wins. The value "lost" is ignored.',
    '--password is given more than once, and the last wins.',
  ]);
  expect(readdirSync(join(cwd, 'out/site=north'))).toEqual(['2024=1']);
});

test("a job's log hides what a session's does", async () => {
  const cwd = newFolder();
  writeFileSync(join(cwd, 'in.txt'), 'event\n');
  writeFileSync(
    join(cwd, 'tell.ts'),
    `import { definePipeline, option, sink, source } from 'pravega-stream-tools';
    export default definePipeline({
      name: 'tell',
      options: { pin: option.text({ help: '', secret: true, env: 'PIN' }) },
      build({ read, log, settings, parameters }) {
        const texts = [settings.pin, process.env.PIN, ...parameters.values()];
        log.info(texts.map(encodeURIComponent).join(' '), { told: JSON.stringify(texts) });
        read(source.files('in.txt')).to(sink.console());
      },
    });`,
  );
  const flags = { pin: '4711', 'warehouse.Password': 'S "1"', address: 'tcp://me:S#2 x@host', colour: 'green' };
  const { logs } = await runToEnd(['run', 'tell.ts'], flags, { cwd, env: { PIN: 'from-env' } });
  expect(logs.find(({ told }) => told)).toMatchObject({
    msg: '[hidden] [hidden] [hidden] tcp%3A%2F%2Fme%3A[hidden]%40host green',
    told: '["[hidden]","[hidden]","[hidden]","tcp://me:[hidden]@host","green"]',
  });
});

test('runJob warns of a value that lost, and hides secrets from its log', async () => {
  const lines = [];
  const pipeline = definePipeline({
    name: 'tell',
    options: { pin: option.text({ help: '', secret: true }) },
    build({ log, settings }) {
      log.warn(`The pin is ${settings.pin}.`);
      throw new Error('enough');
    },
  });
  const flags = { 's3.path.style.access': true, 's3.path-style-access': false, pin: '4711' };
  const log = { ...silentReporter.log, warn: (message) => lines.push(message) };
  await expect(runJob(pipeline, flags, { log })).rejects.toThrow('enough');
  expect(lines).toEqual([
    's3.path-style-access has no effect while s3.path.style.access is set. The value "false" is ignored.',
    'The pin is [hidden].',
  ]);
});
