import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { uniqueScope, usePravega, useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { expect, test } from 'vitest';
import { ROOT, run } from '../deploy/support/commands.ts';
import { writeFiles } from '../deploy/support/pod.ts';
import { copyCheckout } from '../deploy/support/site.ts';

const newFolder = useTemporaryFolders();
const { controllerUri } = await usePravega();
const scope = uniqueScope();
const root = copyCheckout(newFolder(), ['scripts', 'helm']);
symlinkSync(join(ROOT, 'dist'), join(root, 'dist'));
writeFiles(root, { 'scripts/env-local.sh': `NAMESPACE=${scope}\nPRAVEGA_CONTROLLER_URI=${controllerUri}\n` });

function script(line: string) {
  const [name, ...args] = line.split(' ');
  return run(join(root, 'scripts', name), args, { cwd: newFolder(), env: { PATH: process.env.PATH } });
}

const info = async () => JSON.parse((await script(`stream-tools.sh stream info ${scope}/s --json`)).stdout);

test('the stream scripts create, change and delete a stream, and ask before anything is lost', async () => {
  expect(await script(`update-pravega-stream.sh -s ${scope} -r s -v 7 -p 3 -e 500 -f 3 -m 2`)).toMatchObject({
    code: 0,
  });
  const scaling = { type: 'event-rate', targetRate: 500, scaleFactor: 3, minNumSegments: 2 };
  const week = { type: 'time', min: 7 * 86_400_000 };
  expect(await script('update-pravega-stream.sh -r s -t b -v 10')).toMatchObject({ code: 2 });
  expect(await script('delete-pravega-stream.sh -r s')).toMatchObject({ code: 2 });
  expect(await info()).toMatchObject({ scaling, retention: week });

  expect(await script('update-pravega-stream.sh -r s -t b -v 10 -y')).toMatchObject({ code: 0 });
  expect(await info()).toMatchObject({ scaling, retention: { type: 'size', min: 10 * 1024 * 1024 } });

  const deleted = await script('delete-pravega-stream.sh -r s -y -- --json');
  expect(JSON.parse(deleted.stdout)).toMatchObject({ stream: `${scope}/s`, deleted: true });
});

test.each(['update-pravega-stream.sh -r s -t weeks', 'update-pravega-stream.sh -m 2', 'delete-pravega-stream.sh -y'])(
  '%s prints its usage',
  async (line) => {
    expect(await script(line)).toMatchObject({ code: 2, stderr: expect.stringContaining('Usage:') });
  },
);
