import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, readdir, readFile, rm, utimes, writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { cachedFolder } from '../src/cache.ts';
import { startJava } from '../src/java.ts';
import { freePort, isListening } from '../src/ports.ts';
import { startPravega } from '../src/pravega.ts';
import { missingTools } from '../src/tools.ts';

afterEach(() => vi.unstubAllEnvs());

describe('the cache', () => {
  let home: string;
  beforeEach(async () => {
    home = await mkdtemp(join(tmpdir(), 'cache-'));
    vi.stubEnv('XDG_CACHE_HOME', home);
    return () => rm(home, { recursive: true });
  });

  test('is filled once by concurrent callers', async () => {
    const fill = vi.fn((folder) => writeFile(join(folder, 'a.jar'), 'jar'));
    const folders = await Promise.all([1, 2, 3].map(() => cachedFolder('jars', 'key', fill)));
    expect(fill).toHaveBeenCalledTimes(1);
    expect(new Set(folders).size).toBe(1);
    expect(await readFile(join(folders[0], 'a.jar'), 'utf8')).toBe('jar');
  });

  test('keeps nothing of a download that failed', async () => {
    const failing = async (folder) => {
      await writeFile(join(folder, 'half.jar'), '');
      throw new Error('offline');
    };
    await expect(cachedFolder('jars', 'key', failing)).rejects.toThrow('offline');
    expect(await readdir(join(home, 'pravega-stream-tools'))).toEqual([]);
  });

  test('takes over from a caller that was killed', async () => {
    const folder = await cachedFolder('jars', 'key', async () => {});
    await rm(folder, { recursive: true });
    await mkdir(`${folder}.draft-dead`);
    await mkdir(`${folder}.lock`);
    await utimes(`${folder}.lock`, 0, 0);
    await cachedFolder('jars', 'key', (draft) => writeFile(join(draft, 'a.jar'), ''));
    expect(await readdir(folder)).toEqual(['a.jar']);
    expect(await readdir(join(home, 'pravega-stream-tools'))).toHaveLength(1);
  });
});

test('a server does not outlive a parent that is killed', async () => {
  const port = await freePort();
  const source = `class Idle { public static void main(String[] args) throws Exception {
    var server = new java.net.ServerSocket(${port}, 5, java.net.InetAddress.getLoopbackAddress());
    for (;;) server.accept().close();
  } }`;
  const options = { name: 'Idle', args: ['Idle.java'], port, files: { 'Idle.java': source } };
  const script = `import { startJava } from '${new URL('../src/index.ts', import.meta.url)}';
    await startJava(${JSON.stringify(options)}); console.log('started');`;
  const parent = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
  await once(parent.stdout, 'data');
  expect(await isListening(port)).toBe(true);
  parent.kill('SIGKILL');
  await expect.poll(() => isListening(port), { timeout: 60_000 }).toBe(false);
});

test('a server that fails to start is reported with its log', async () => {
  const starting = startJava({ name: 'Broken', args: ['NoSuchClass'], port: await freePort() });
  await expect(starting).rejects.toThrow(/Broken stopped while starting.*NoSuchClass/s);
});

test('a port that is taken is refused', async ({ onTestFinished }) => {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  await expect(startPravega({ port: server.address().port })).rejects.toThrow('is in use');
});

test('missing tools are named', () => {
  expect(missingTools()).toEqual([]);
  vi.stubEnv('JAVA_HOME', '');
  vi.stubEnv('PATH', '/nowhere');
  expect(missingTools()).toEqual(['Java', 'Maven']);
});
