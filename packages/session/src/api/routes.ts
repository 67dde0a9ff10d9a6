import { UsageError } from '@pravega-stream-tools/base';
import * as z from 'zod';
import { describeIssue, jobDetail, jobList, jobSpec, jobSummary, logPage } from '../model.ts';
import { MAX_LOG_LINES } from '../supervisor/job-log.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';

export interface Call {
  readonly supervisor: Supervisor;
  /** The `{name}` of the path. */
  readonly name: string;
  readonly query: Readonly<Record<string, string>>;
  readonly body: unknown;
}

export interface Reply {
  readonly status: number;
  readonly body?: unknown;
}

/** One operation. The server and the OpenAPI description both read this table. */
export interface Route {
  readonly id: string;
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  readonly summary: string;
  readonly query?: z.ZodObject;
  readonly body?: z.ZodType;
  readonly returns?: z.ZodType;
  /** By status. Those that any operation can give are left out. */
  readonly responses: Readonly<Record<number, string>>;
  handle(call: Call): Reply | Promise<Reply>;
}

const logQuery = z.strictObject({
  after: z.coerce.number().int().min(0).optional().describe('Gives the lines after this `seq`, not the last ones.'),
  limit: z.coerce.number().int().min(1).max(MAX_LOG_LINES).default(200).describe('The most lines to give.'),
});

const NOT_FOUND = { 404: 'There is no such job.' };
const NO_MODULES = { 403: 'The job runs a module, and the server was started without `--allowModules`.' };

function parse<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (!result.success) throw new UsageError(`The request is not valid: ${describeIssue(result.error)}.`);
  return result.data;
}

const ok = (body: unknown): Reply => ({ status: 200, body });

export const ROUTES: readonly Route[] = [
  {
    id: 'listJobs',
    method: 'GET',
    path: '/jobs',
    summary: 'List the jobs',
    returns: jobList,
    responses: { 200: 'The jobs, by name.' },
    handle: ({ supervisor }) => ok({ jobs: supervisor.list().map((job) => job.summary()) }),
  },
  {
    id: 'submitJob',
    method: 'POST',
    path: '/jobs',
    summary: 'Submit a job, in place of any of the same name',
    body: jobSpec,
    returns: jobSummary,
    responses: {
      200: 'The job has replaced one of the same name.',
      201: 'The job is stored and starting.',
      400: 'The request or the settings of the job are wrong. Nothing has changed.',
      ...NO_MODULES,
      409: 'The session is full.',
      413: 'The request is too large.',
      415: 'The request is not `application/json`.',
    },
    async handle({ supervisor, body }) {
      const { job, replaced } = await supervisor.submit(parse(jobSpec, body));
      return { status: replaced ? 200 : 201, body: job.summary() };
    },
  },
  {
    id: 'getJob',
    method: 'GET',
    path: '/jobs/{name}',
    summary: 'Inspect a job',
    returns: jobDetail,
    responses: { 200: 'The job, with its secrets hidden.', ...NOT_FOUND },
    handle: ({ supervisor, name }) => ok(supervisor.get(name).detail()),
  },
  {
    id: 'removeJob',
    method: 'DELETE',
    path: '/jobs/{name}',
    summary: 'Stop a job and forget it, keeping its output and checkpoints',
    responses: { 204: 'The job is gone.', ...NOT_FOUND },
    handle: ({ supervisor, name }) => supervisor.remove(name).then(() => ({ status: 204 })),
  },
  {
    id: 'stopJob',
    method: 'POST',
    path: '/jobs/{name}/stop',
    summary: 'Stop a job after a last checkpoint',
    returns: jobSummary,
    responses: { 200: 'The job has no process any more.', ...NOT_FOUND },
    handle: async ({ supervisor, name }) => ok((await supervisor.stop(name)).summary()),
  },
  {
    id: 'startJob',
    method: 'POST',
    path: '/jobs/{name}/start',
    summary: 'Start a job again from its last checkpoint',
    returns: jobSummary,
    responses: { 200: 'The job is starting, or was already running.', ...NO_MODULES, ...NOT_FOUND },
    handle: async ({ supervisor, name }) => ok((await supervisor.start(name)).summary()),
  },
  {
    id: 'getJobLogs',
    method: 'GET',
    path: '/jobs/{name}/logs',
    summary: "Read a job's log",
    query: logQuery,
    returns: logPage,
    responses: { 200: 'Lines, oldest first.', 400: 'The query is wrong.', ...NOT_FOUND },
    handle({ supervisor, name, query }) {
      const { limit, after } = parse(logQuery, query);
      return ok({ lines: supervisor.get(name).log.read(limit, after) });
    },
  },
];
