import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm, stat, utimes } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode } from './errors.ts';

const HEARTBEAT_MS = 2_000;
/** A lock that has not been touched for this long belongs to a process that died. */
const STALE_LOCK_MS = 20_000;
const LOCK_POLL_MS = 200;

/**
 * A folder under the user's cache that `fill` writes once for each `key`. It appears by rename, so it is complete or
 * absent. The lock only saves doing the work twice.
 */
export async function cachedFolder(
  name: string,
  key: string,
  fill: (folder: string) => Promise<void>,
  signal?: AbortSignal,
): Promise<string> {
  const root = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'pravega-stream-tools');
  const folder = join(root, `${name}-${createHash('sha256').update(key).digest('hex').slice(0, 12)}`);
  const lock = `${folder}.lock`;
  while (!existsSync(folder)) {
    await mkdir(root, { recursive: true });
    if (!(await tryLock(lock))) {
      await sleep(LOCK_POLL_MS, undefined, { signal });
      continue;
    }
    const heartbeat = setInterval(() => utimes(lock, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS);
    try {
      if (!existsSync(folder)) await build(folder, fill);
    } finally {
      clearInterval(heartbeat);
      await rm(lock, { recursive: true, force: true });
    }
  }
  return folder;
}

async function tryLock(lock: string): Promise<boolean> {
  try {
    await mkdir(lock);
    return true;
  } catch (error) {
    if (!hasCode(error, 'EEXIST')) throw error;
    const held = await stat(lock).catch(() => undefined);
    if (held && Date.now() - held.mtimeMs > STALE_LOCK_MS) await rm(lock, { recursive: true, force: true });
    return false;
  }
}

async function build(folder: string, fill: (folder: string) => Promise<void>): Promise<void> {
  const draft = await mkdtemp(`${folder}.draft-`);
  try {
    await fill(draft);
    await rename(draft, folder);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!existsSync(folder)) throw error;
  }
  // Only now is it certain that no other draft will become the folder.
  for (const entry of await readdir(dirname(folder))) {
    if (!entry.startsWith(`${basename(folder)}.draft-`)) continue;
    await rm(join(dirname(folder), entry), { recursive: true, force: true }).catch(() => {});
  }
}
