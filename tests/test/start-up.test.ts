import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runToEnd, usePravega, useStreams, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';

const pravega = await usePravega();
const newStream = useStreams(pravega.controllerUri);
const newFolder = useTemporaryFolders();

/** Of all that these jobs load, only gRPC uses HTTP/2. */
async function loadsGrpc(input) {
  const report = join(newFolder(), 'report.mjs');
  writeFileSync(
    report,
    `process.on('exit', () => console.log(process.moduleLoadList.includes('NativeModule http2')));`,
  );
  const env = { NODE_OPTIONS: `--import ${pathToFileURL(report)}` };
  return JSON.parse((await runToEnd('stream-to-file', { ...input, output: newFolder() }, { env })).stdout);
}

test('gRPC is loaded only by a job that uses a stream', async () => {
  const file = join(newFolder(), 'events');
  writeFileSync(file, 'a\n');
  expect(await loadsGrpc({ 'input-file': file })).toBe(false);
  expect(await loadsGrpc({ ...(await newStream('a')).flags, 'input-endAtTail': true })).toBe(true);
});
