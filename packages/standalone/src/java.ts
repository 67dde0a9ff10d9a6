import { spawn } from 'node:child_process';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cachedFolder } from './cache.ts';
import { StandaloneError } from './errors.ts';
import { isListening } from './ports.ts';
import { FRUGAL_JVM_FLAGS, lastLines, runTool, toolPath } from './tools.ts';

const KEPT_LOG_CHARACTERS = 256 * 1024;
const START_TIMEOUT_MS = 300_000;
const POLL_MS = 100;

/**
 * The shell becomes Java, and leaves behind a watcher that waits for the end of our pipe. The system closes the pipe
 * however we die. The watcher stays in Java's process group, which keeps Java's id from being used again.
 */
const TETHER = `folder=$1; shift; exec 3<&0
(read -r _ <&3; kill -9 $$; rm -rf "$folder") >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-`;

export interface JavaServerOptions {
  /** What to call it in errors. */
  readonly name: string;
  /** JVM flags, then the main class or `-jar`, then the program's arguments. */
  readonly args: readonly string[];
  /** It has started once this loopback port accepts connections. */
  readonly port: number;
  /** If given, it must also have printed this. */
  readonly readyText?: string;
  /** Files to write, by name, into its working folder. That is also its temporary folder, and is removed with it. */
  readonly files?: Readonly<Record<string, string>>;
  /** Keeps the JVM's optimising compiler and usual collector, which cost more at start. For measuring. */
  readonly fullSpeed?: boolean;
  /** Gives up starting. */
  readonly signal?: AbortSignal;
}

export interface JavaServer {
  readonly pid: number;
  /** Resolves when the process has ended, for whatever reason. */
  readonly exited: Promise<void>;
  /** The end of what it has printed. */
  log(): string;
  stop(): Promise<void>;
}

/** Starts a Java server that cannot outlive this process. */
export async function startJava(options: JavaServerOptions): Promise<JavaServer> {
  const java = toolPath('java');
  const folder = await mkdtemp(join(tmpdir(), 'stream-tools-java-'));
  for (const [name, text] of Object.entries(options.files ?? {})) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, name), text);
  }

  const command = [java, ...(options.fullSpeed ? [] : FRUGAL_JVM_FLAGS), `-Djava.io.tmpdir=${folder}`, ...options.args];
  // A bare environment, because servers print theirs and ours may hold secrets.
  const env = { PATH: process.env.PATH, LANG: 'C.UTF-8' };
  const child = spawn('/bin/sh', ['-c', TETHER, 'sh', folder, ...command], { cwd: folder, env, detached: true });

  let log = '';
  let running = true;
  let announced = options.readyText === undefined;
  for (const output of [child.stdout, child.stderr]) {
    output.setEncoding('utf8').on('data', (text: string) => {
      log = log.slice(-KEPT_LOG_CHARACTERS) + text;
      announced ||= log.includes(options.readyText!);
    });
  }
  child.on('error', (error) => {
    log += `${error.message}\n`;
  });
  const exited = new Promise<void>((resolve) => {
    child.once('close', () => {
      running = false;
      resolve();
    });
  });
  const stop = async (): Promise<void> => {
    child.kill('SIGKILL');
    await exited;
    await rm(folder, { recursive: true, force: true, maxRetries: 3 });
  };

  try {
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!(announced && (await isListening(options.port)))) {
      if (!running || Date.now() > deadline) {
        const what = running ? `did not start within ${START_TIMEOUT_MS / 1000} s` : 'stopped while starting';
        throw new StandaloneError(`${options.name} ${what}. Its log ends:\n${lastLines(log)}`);
      }
      await sleep(POLL_MS);
      options.signal?.throwIfAborted();
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { pid: child.pid!, exited, log: () => log, stop };
}

/** Compiles one class, once, and returns a class path that holds it and `classPath`. */
export async function compileJava(className: string, source: string, classPath: string): Promise<string> {
  const folder = await cachedFolder(className, `${classPath}\n${source}`, async (draft) => {
    const file = `${className}.java`;
    await writeFile(join(draft, file), source);
    const flags = [...FRUGAL_JVM_FLAGS.map((flag) => `-J${flag}`), '-proc:none', '-encoding', 'UTF-8'];
    await runTool('javac', [...flags, '-cp', classPath, file], { cwd: draft, failure: `${file} does not compile.` });
  });
  return `${folder}${delimiter}${classPath}`;
}

/** The command line that runs Java briefly and cheaply, for callers that drive the process themselves. */
export function javaCommand(args: readonly string[]): [command: string, args: string[]] {
  return [toolPath('java'), [...FRUGAL_JVM_FLAGS, ...args]];
}
