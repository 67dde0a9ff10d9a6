import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cachedFolder } from '@pravega-stream-tools/standalone';
import { createCondaEnvironment } from './conda-server.ts';

const PACKAGES = ['python=3.12', 'pandas=3.0.6', 'pyarrow=25.0.0', 'polars=1.44.2'];

/** Runs a script with pandas, pyarrow and polars, and gives what it prints. Only `*.services.ts` tests may use it. */
export async function runPython(script: string, cwd: string): Promise<string> {
  const cached = await cachedFolder('python', PACKAGES.join(), (folder) =>
    createCondaEnvironment(join(folder, 'environment'), PACKAGES),
  );
  const prefix = join(cached, 'environment');
  // The environment was made under another name, which is where Python would look for time zones.
  const env = { PYTHONTZPATH: join(prefix, 'share/zoneinfo') };
  const { stdout } = await promisify(execFile)(join(prefix, 'bin/python'), ['-s', '-c', script], { cwd, env });
  return stdout;
}
