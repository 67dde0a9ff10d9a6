import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cachedFolder } from '@pravega-stream-tools/standalone';
import { createCondaEnvironment } from './conda-server.ts';

const PACKAGES = ['python=3.12', 'pandas=3.0.6', 'pyarrow=25.0.0', 'polars=1.44.2'];

export interface Python {
  readonly program: string;
  readonly env: Readonly<Record<string, string>>;
}

/** A Python with pandas, pyarrow and polars. Only `*.services.ts` tests may use it. */
async function condaPython(): Promise<Python> {
  const cached = await cachedFolder('python', PACKAGES.join(), (folder) =>
    createCondaEnvironment(join(folder, 'environment'), PACKAGES),
  );
  const prefix = join(cached, 'environment');
  // The environment was made under another name, which is where Python would look for time zones.
  return { program: join(prefix, 'bin/python'), env: { PYTHONTZPATH: join(prefix, 'share/zoneinfo') } };
}

/** The same Python with these wheels from PyPI too. List all that they need, each as `name==version`. */
export async function pythonWith(name: string, wheels: readonly string[]): Promise<Python> {
  const { program, env } = await condaPython();
  const folder = await cachedFolder(name, [...PACKAGES, ...wheels].join(), async (draft) => {
    const flags = ['--quiet', '--no-deps', '--only-binary', ':all:', '--target', draft];
    await promisify(execFile)(program, ['-s', '-m', 'pip', 'install', ...flags, ...wheels]);
  });
  return { program, env: { ...env, PYTHONPATH: folder } };
}

/** Runs a script with pandas, pyarrow and polars, and gives what it prints. Only `*.services.ts` tests may use it. */
export async function runPython(script: string, cwd: string): Promise<string> {
  const { program, env } = await condaPython();
  const { stdout } = await promisify(execFile)(program, ['-s', '-c', script], { cwd, env });
  return stdout;
}
