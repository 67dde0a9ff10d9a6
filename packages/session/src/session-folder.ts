import { randomBytes } from 'node:crypto';
import { rm, stat } from 'node:fs/promises';
import { connect } from 'node:net';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { JobError, UsageError } from '@pravega-stream-tools/base';
import * as z from 'zod';
import { makePrivateFolder, parseJson, readIfPresent, writePrivateFile } from './private-files.ts';

/** What a Bearer header can carry, and too long to guess. */
const TOKEN_PATTERN = /^[\w.~+/=-]{32,512}$/;

const serverRecord = z.object({ version: z.literal(1), pid: z.number(), url: z.url() });

/** The host of a URL as sockets want it, which is without the brackets of an IPv6 address. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, '');
export const portOf = (url: URL): number => Number(url.port || (url.protocol === 'https:' ? 443 : 80));

/** Where a server keeps its token and jobs, and where its owner's commands find it. */
export class SessionFolder {
  readonly path: string;
  readonly tokenFile: string;
  readonly jobsFolder: string;
  readonly #serverFile: string;

  constructor(path: string = join(homedir(), '.stream-tools', 'session')) {
    this.path = resolve(path);
    this.tokenFile = join(this.path, 'token');
    this.jobsFolder = join(this.path, 'jobs');
    this.#serverFile = join(this.path, 'server.json');
  }

  /** Creates what is missing and returns the token. */
  async prepare(): Promise<string> {
    await makePrivateFolder(this.jobsFolder);
    // Whoever can write here can replace the token or add a job.
    await refuseShared(this.path, 0o022, 'Run chmod 700 on it');
    await refuseShared(this.jobsFolder, 0o077, 'Run chmod 700 on it');
    if ((await this.token()) === undefined) {
      await writePrivateFile(this.tokenFile, `${randomBytes(32).toString('base64url')}\n`);
    }
    await refuseShared(this.tokenFile, 0o077, 'Delete it to get a new token');
    const token = (await this.token()) ?? '';
    if (!TOKEN_PATTERN.test(token)) {
      throw new UsageError(`${this.tokenFile} must hold 32 to 512 letters and digits. Delete it to get a new token.`);
    }
    return token;
  }

  async token(): Promise<string | undefined> {
    return (await readIfPresent(this.tokenFile))?.trim();
  }

  /** The address of the server that is using this folder, if its process is alive. */
  async serverUrl(): Promise<URL | undefined> {
    const { data } = serverRecord.safeParse(parseJson((await readIfPresent(this.#serverFile)) ?? ''));
    return data && isOwnProcess(data.pid) ? new URL(data.url) : undefined;
  }

  /** Two servers on one folder would each start every job. */
  async refuseIfServed(): Promise<void> {
    const url = await this.serverUrl();
    // After a reboot the process id may belong to another program, so the port must answer too.
    if (url && (await acceptsConnections(url))) {
      throw new JobError(
        'session-in-use',
        `The session server at ${url.origin} is using ${this.path}. Stop it, or give this one its own --sessionDir.`,
      );
    }
  }

  async announce(url: URL): Promise<void> {
    await writePrivateFile(this.#serverFile, JSON.stringify({ version: 1, pid: process.pid, url: url.origin }));
  }

  async withdraw(): Promise<void> {
    await rm(this.#serverFile, { force: true });
  }
}

async function refuseShared(path: string, forbiddenBits: number, remedy: string): Promise<void> {
  const { mode, uid } = await stat(path);
  if (uid !== process.getuid?.()) {
    throw new UsageError(`${path} belongs to another user. Choose a --sessionDir of your own.`);
  }
  if (mode & forbiddenBits) throw new UsageError(`${path} is open to other users. ${remedy}.`);
}

function isOwnProcess(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

function acceptsConnections(url: URL): Promise<boolean> {
  return new Promise((settle) => {
    const socket = connect({ host: hostOf(url), port: portOf(url), timeout: 2000 });
    const answer = (accepted: boolean) => (): void => {
      socket.destroy();
      settle(accepted);
    };
    socket.once('connect', answer(true)).once('error', answer(false)).once('timeout', answer(false));
  });
}
