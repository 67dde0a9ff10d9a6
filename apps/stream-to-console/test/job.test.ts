import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import {
  argumentsOf,
  runToEnd,
  STREAM_TOOLS,
  uniqueScope,
  usePravega,
  useStreams,
  useTemporaryFolders,
} from '@pravega-stream-tools/testkit';
import { describe, expect, test } from 'vitest';

const pravega = await usePravega();
const controller = pravega.controllerUri;
const newStream = useStreams(controller);
const newFolder = useTemporaryFolders();
const run = promisify(execFile);
const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const commandLine = (flags) =>
  [process.execPath, STREAM_TOOLS, 'stream-to-console', ...argumentsOf(flags)].map((word) => `'${word}'`).join(' ');

describe.concurrent('stream-to-console', () => {
  const awkward = [Buffer.from('žluť 🌡'), Buffer.from([0x1b, 0x5b, 0x32, 0x4a, 0xff, 0x00]), Buffer.alloc(0)];

  test("pipes the Java client's events byte for byte", async () => {
    const stream = `${uniqueScope()}/events`;
    await pravega.java.write(
      stream,
      awkward.map((data) => ({ key: 'k', data })),
      { segments: 1 },
    );
    const { stdoutBytes } = await runToEnd('stream-to-console', {
      controller,
      'input-stream': stream,
      'input-endAtTail': true,
    });

    expect(stdoutBytes).toEqual(Buffer.concat(awkward.flatMap((event) => [event, Buffer.from('\n')])));
  });

  test('escapes them on a terminal, where its log is readable', async () => {
    const { flags } = await newStream(...awkward);
    const { stdout } = await run('script', ['-qec', commandLine({ ...flags, 'input-endAtTail': true }), '/dev/null']);

    expect(stdout).toContain('žluť 🌡\r\n\\x1b[2J\\xff\\x00\r\n\r\n');
    expect(stdout).toMatch(/INFO.* Finished after/);
  });

  test('remembers its position only under a job name', async () => {
    const { flags, append } = await newStream('a');
    const print = async (more) =>
      (await runToEnd('stream-to-console', { ...flags, ...more, 'input-endAtTail': true })).stdout;
    const ways = [{}, { jobName: 'beside' }, { jobName: 'folder', stateDir: newFolder() }];
    expect(await Promise.all(ways.map(print))).toEqual(['a\n', 'a\n', 'a\n']);
    await append('b');

    expect(await Promise.all(ways.map(print))).toEqual(['a\nb\n', 'b\n', 'b\n']);
  });

  test('ends quietly when its reader leaves', async () => {
    const { flags } = await newStream(...upTo(300).map((n) => `${n} ${'x'.repeat(2000)}`));
    const { stdout, stderr } = await run('bash', [
      '-o',
      'pipefail',
      '-c',
      `${commandLine({ ...flags, logLevel: 'warn' })} | head -c 3`,
    ]);

    expect([stdout, stderr]).toEqual(['0 x', '']);
  });
});
