import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { freePort } from '@pravega-stream-tools/standalone';
import { waitFor } from '@pravega-stream-tools/testkit';
import { writeFiles } from './pod.ts';

export interface Registry {
  readonly host: string;
  /** The images under a path, as `repository:tag`. */
  images(path: string): Promise<string[]>;
  stop(): Promise<void>;
}

/** A real image registry on loopback, with plain HTTP. */
export async function startRegistry(folder: string): Promise<Registry> {
  const host = `127.0.0.1:${await freePort()}`;
  const config = { version: 0.1, http: { addr: host }, storage: { filesystem: { rootdirectory: folder } } };
  writeFiles(folder, { 'config.yml': JSON.stringify(config) });
  const server = spawn('docker-registry', ['serve', join(folder, 'config.yml')], { stdio: 'ignore' });
  await once(server, 'spawn');
  const exited = once(server, 'exit');
  const get = async (path: string) => (await fetch(`http://${host}/v2/${path}`)).json();
  await waitFor('the registry', () => get('').catch(() => undefined));
  return {
    host,
    async images(path) {
      const names = (await get('_catalog')).repositories.filter((name) => name.startsWith(`${path}/`));
      const lists = await Promise.all(names.map((name) => get(`${name}/tags/list`)));
      return lists.flatMap(({ name, tags }) => tags.map((tag) => `${name}:${tag}`)).sort();
    },
    async stop() {
      server.kill();
      await exited;
    },
  };
}
