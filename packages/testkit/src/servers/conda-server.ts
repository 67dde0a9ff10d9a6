import { execFile, spawn } from 'node:child_process';
import { copyFile, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cachedFolder } from '@pravega-stream-tools/standalone';
import { waitFor } from '../wait-for.ts';

const KEPT_LOG_CHARACTERS = 4_000;

/** The shell becomes the server. A watcher ends it when our pipe closes, which it does however we die. */
const TETHER = `exec 3<&0
(read -r _ <&3; kill -9 $$; rm -rf "$PWD") >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-`;

export interface CondaServerOptions {
  /** A conda-forge package, as `name=version`. */
  readonly spec: string;
  /** A statically linked program in it. */
  readonly program: string;
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  /** Files to write, by name, into its working folder, which is removed with it. */
  readonly files?: Readonly<Record<string, string>>;
  /** Fails until the server can be used. */
  check(): Promise<unknown>;
}

/** Fetches a server from conda-forge, once, and starts it so that it cannot outlive this process. */
export async function startCondaServer(options: CondaServerOptions): Promise<{ stop(): Promise<void> }> {
  const program = await condaProgram(options.spec, options.program);
  const cwd = await mkdtemp(join(tmpdir(), 'stream-tools-server-'));
  for (const [name, text] of Object.entries(options.files ?? {})) await writeFile(join(cwd, name), text);
  const env = { PATH: process.env.PATH, HOME: cwd, TMPDIR: cwd, ...options.env };
  const child = spawn('/bin/sh', ['-c', TETHER, 'sh', program, ...options.args], { cwd, env, detached: true });
  let log = '';
  for (const output of [child.stdout, child.stderr]) {
    output.setEncoding('utf8').on('data', (text: string) => {
      log = (log + text).slice(-KEPT_LOG_CHARACTERS);
    });
  }
  const exited = new Promise((resolve) => child.once('close', resolve));
  const stop = async (): Promise<void> => {
    child.kill('SIGKILL');
    await exited;
    await rm(cwd, { recursive: true, force: true, maxRetries: 3 });
  };
  const isReady = (): Promise<boolean> => {
    if (child.exitCode !== null) throw new Error(`${options.spec} stopped while starting. Its log ends:\n${log}`);
    return options.check().then(
      () => true,
      () => false,
    );
  };
  try {
    await waitFor(() => `${options.spec} to start. Its log ends:\n${log}`, isReady);
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop };
}

export async function createCondaEnvironment(prefix: string, specs: readonly string[]): Promise<void> {
  const args = ['create', '--yes', '--quiet', '--prefix', prefix, '--override-channels', '-c', 'conda-forge', ...specs];
  await promisify(execFile)('micromamba', args).catch((error: NodeJS.ErrnoException) => {
    throw new Error(
      error.code === 'ENOENT'
        ? `This test needs ${specs.join(', ')} from conda-forge. Install micromamba so that it is on the PATH, and the test fetches it.`
        : `micromamba could not fetch ${specs.join(', ')}. ${error.message}`,
    );
  });
}

async function condaProgram(spec: string, program: string): Promise<string> {
  const cached = await cachedFolder(program, spec, async (folder) => {
    const prefix = join(folder, 'environment');
    await createCondaEnvironment(prefix, [spec]);
    await copyFile(join(prefix, 'bin', program), join(folder, program));
    await rm(prefix, { recursive: true });
  });
  return join(cached, program);
}
