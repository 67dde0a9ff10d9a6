import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import * as http from 'node:http';
import * as https from 'node:https';
import { type AddressInfo, isIPv6 } from 'node:net';
import { JobError, type Logger, messageOf, UsageError } from '@pravega-stream-tools/base';
import type { JobProgram } from '../job-program.ts';
import { isLoopback } from '../session-address.ts';
import { SessionFolder } from '../session-folder.ts';
import { Supervisor } from '../supervisor/supervisor.ts';
import { createHandler } from './handler.ts';
import { loadPageFiles } from './page-files.ts';

const MAX_CONNECTIONS = 256;
/** For receiving a request. The answer may take as long as a job takes to stop. */
const TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 30_000, connectionsCheckingInterval: 5000 } as const;

export interface SessionOptions {
  readonly program: JobProgram;
  readonly log: Logger;
  readonly folder?: string;
  readonly host: string;
  /** 0 takes any free port. */
  readonly port: number;
  readonly tls?: { readonly certFile: string; readonly keyFile: string };
  readonly allowModules: boolean;
  readonly stopTimeoutMs: number;
  readonly restartDelayMs: number;
}

export interface SessionServer {
  readonly url: URL;
  readonly tokenFile: string;
  /** Lets each job take a last checkpoint, and keeps the list for the next server. */
  close(): Promise<void>;
}

export async function startSession(options: SessionOptions): Promise<SessionServer> {
  const folder = new SessionFolder(options.folder);
  const token = await folder.prepare();
  await folder.refuseIfServed();
  const pageFiles = await loadPageFiles();
  const server = await createServer(options);
  const url = await listen(server, options);
  const supervisor = new Supervisor({ ...options, jobsFolder: folder.jobsFolder });
  const resumed = folder
    .announce(url)
    .then(() => supervisor.resume())
    .then(() => supervisor);
  server.on('request', createHandler({ token, pageFiles, supervisor: resumed, log: options.log }));
  server.on('error', (error) => options.log.warn(`Cannot accept a connection: ${messageOf(error)}.`));
  const close = async (): Promise<void> => {
    // The port stays open until the jobs have ended, which keeps the next server out of the folder.
    await supervisor.close();
    await folder.withdraw().finally(() => {
      server.close();
      server.closeAllConnections();
    });
  };
  await resumed.catch(async (error) => {
    await close();
    throw error;
  });
  if (!options.tls && !isLoopback(options.host)) {
    options.log.warn("Without TLS, the token and jobs' passwords cross the network in the clear. Set --tlsCertFile.");
  }
  return { url, tokenFile: folder.tokenFile, close };
}

async function createServer({ tls }: SessionOptions): Promise<http.Server> {
  if (!tls) return http.createServer(TIMEOUTS);
  try {
    const [cert, key] = await Promise.all([readFile(tls.certFile), readFile(tls.keyFile)]);
    return https.createServer({ ...TIMEOUTS, cert, key, handshakeTimeout: TIMEOUTS.headersTimeout });
  } catch (cause) {
    const message = `Cannot use ${tls.certFile} and ${tls.keyFile} for TLS: ${messageOf(cause)}.`;
    throw new UsageError(`${message} They must be a PEM certificate and its unencrypted key.`, { cause });
  }
}

/** Returns the URL by which this machine reaches the server. */
async function listen(server: http.Server, { host, port, tls }: SessionOptions): Promise<URL> {
  server.maxConnections = MAX_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const message = `Cannot listen on port ${port} of ${host}: ${messageOf(cause)}.`;
    throw new JobError('cannot-listen', `${message} Choose another --rest.port or --rest.bind-address.`, { cause });
  }
  const local = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  const bound = (server.address() as AddressInfo).port;
  return new URL(`${tls ? 'https' : 'http'}://${isIPv6(local) ? `[${local}]` : local}:${bound}`);
}
