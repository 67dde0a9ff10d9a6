import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { type ErrorCode, formatBytes, JobError, type Logger, messageOf, UsageError } from '@pravega-stream-tools/base';
import { parseJson } from '../private-files.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import { describeApi } from './openapi.ts';
import type { PageFile } from './page-files.ts';
import { type Reply, ROUTES } from './routes.ts';

/** Room for a large schema among a job's parameters. */
export const MAX_REQUEST_BYTES = 1024 * 1024;

const STATUS_BY_CODE: Readonly<Partial<Record<ErrorCode, number>>> = {
  usage: 400,
  unauthorized: 401,
  'modules-not-allowed': 403,
  'no-such-job': 404,
  'no-such-path': 404,
  'method-not-allowed': 405,
  'too-many-jobs': 409,
  'request-too-large': 413,
  'not-json': 415,
  unavailable: 503,
};

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
} as const;

export interface Site {
  readonly token: string;
  readonly pageFiles: ReadonlyMap<string, PageFile>;
  /** Settles once the stored jobs are loaded. */
  readonly supervisor: Promise<Supervisor>;
  readonly log: Logger;
}

export function createHandler(site: Site): RequestListener {
  return async (request, response) => {
    const [path = '', query = ''] = (request.url ?? '').split('?', 2);
    const file = request.method === 'GET' || request.method === 'HEAD' ? site.pageFiles.get(path) : undefined;
    if (file) {
      response.writeHead(200, { ...HEADERS, 'content-type': file.type }).end(file.content);
      return;
    }
    const { status, body } = await answer(site, request, response, path, query).catch((error) => refusal(site, error));
    if (status === 401) response.setHeader('www-authenticate', 'Bearer');
    response.writeHead(status, { ...HEADERS, 'content-type': 'application/json' });
    response.end(body === undefined ? undefined : `${JSON.stringify(body)}\n`);
  };
}

async function answer(
  site: Site,
  request: IncomingMessage,
  response: ServerResponse,
  path: string,
  query: string,
): Promise<Reply> {
  if (!carriesToken(request, site.token)) {
    throw new JobError('unauthorized', 'The token is missing or wrong. Send it as "Authorization: Bearer TOKEN".');
  }
  if (request.method === 'GET' && path === '/openapi.json') return { status: 200, body: describeApi() };
  const name = /^\/jobs\/([^/]+)/.exec(path)?.[1] ?? '';
  const routes = ROUTES.filter((route) => route.path === path.replace(/^\/jobs\/[^/]+/, '/jobs/{name}'));
  if (routes.length === 0) throw new JobError('no-such-path', 'There is no such path. See /openapi.json.');
  const route = routes.find(({ method }) => method === request.method);
  if (!route) {
    const allowed = routes.map(({ method }) => method).join(', ');
    response.setHeader('allow', allowed);
    throw new JobError('method-not-allowed', `This path takes ${allowed}.`);
  }
  const body = route.body && (await readJson(request));
  const supervisor = await site.supervisor;
  return route.handle({ supervisor, name, query: Object.fromEntries(new URLSearchParams(query)), body });
}

function carriesToken(request: IncomingMessage, token: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const given = /^bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '';
  return timingSafeEqual(digest(given), digest(token));
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
    throw new JobError('not-json', 'Send the request with "Content-Type: application/json".');
  }
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    bytes += chunk.length;
    if (bytes > MAX_REQUEST_BYTES) break;
    chunks.push(chunk);
  }
  if (bytes > MAX_REQUEST_BYTES) {
    // Discarding the rest lets a client that is still sending read the answer. The request timeout bounds it.
    request.resume();
    throw new JobError('request-too-large', `A request may have at most ${formatBytes(MAX_REQUEST_BYTES)}.`);
  }
  const body = parseJson(Buffer.concat(chunks).toString());
  if (body === undefined) throw new UsageError('The body of the request is not JSON.');
  return body;
}

function refusal(site: Site, error: unknown): Reply {
  const status = error instanceof JobError ? STATUS_BY_CODE[error.code as ErrorCode] : undefined;
  if (error instanceof JobError && status) {
    return { status, body: { error: { code: error.code, message: error.message } } };
  }
  site.log.error(`A request failed: ${messageOf(error)}`);
  return { status: 500, body: { error: { code: 'internal', message: "The request failed. See the server's log." } } };
}
