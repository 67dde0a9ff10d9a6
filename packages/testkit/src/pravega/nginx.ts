import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '@pravega-stream-tools/standalone';
import { waitFor } from '../wait-for.ts';

/** After this many calls on a connection, nginx says GOAWAY. */
const CALLS_PER_CONNECTION = 20;
/** The shell ends nginx when our pipe closes, however we die. */
const TETHER = 'exec 3<&0; (read -r _ <&3; kill -9 $$) >/dev/null 2>&1 & exec nginx "$@" </dev/null 3<&-';

export interface Ingress {
  readonly controllerUri: string;
  /** How many connections have carried calls. */
  connections(): Promise<number>;
  /** While there is no route, every call gets nginx's own page with the status 404. */
  setRouted(isRouted: boolean): Promise<void>;
  stop(): Promise<void>;
}

function configuration(folder: string, port: number, upstreamPort: string): string {
  const temporaryPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${folder};`,
  );
  return `daemon off; master_process off; pid ${folder}/pid; events {}
    http {
      ${temporaryPaths.join(' ')}
      log_format connection $connection;
      access_log ${folder}/access.log connection;
      server {
        listen 127.0.0.1:${port} http2;
        keepalive_requests ${CALLS_PER_CONNECTION};
        location / {
          if (-f ${folder}/no-route) { return 404; }
          grpc_pass grpc://127.0.0.1:${upstreamPort};
        }
      }
    }`;
}

/** Puts nginx before a controller without TLS, as an ingress would. Stop it afterwards. */
export async function startNginx(controllerUri: string): Promise<Ingress> {
  const [folder, port] = [await mkdtemp(join(tmpdir(), 'stream-tools-nginx-')), await freePort()];
  await writeFile(join(folder, 'nginx.conf'), configuration(folder, port, new URL(controllerUri).port));
  const child = spawn('/bin/sh', ['-c', TETHER, 'sh', '-p', folder, '-c', 'nginx.conf', '-e', 'stderr']);
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    log = log.slice(-4_000) + text;
  });
  const exited = once(child, 'close');
  const stop = async (): Promise<void> => {
    child.kill('SIGKILL');
    await exited;
    await rm(folder, { recursive: true, force: true });
  };
  // It writes its id once it listens.
  await waitFor('nginx to start', () => child.exitCode !== null || existsSync(join(folder, 'pid')));
  if (child.exitCode !== null) {
    await stop();
    throw new Error(`nginx did not start. If it is missing, .ci/install-proxy installs it.\n${log}`);
  }
  const noRoute = join(folder, 'no-route');
  return {
    controllerUri: `tcp://127.0.0.1:${port}`,
    connections: async () => new Set((await readFile(join(folder, 'access.log'), 'utf8')).match(/\d+/g)).size,
    setRouted: (isRouted) => (isRouted ? rm(noRoute, { force: true }) : writeFile(noRoute, '')),
    stop,
  };
}
