import * as z from 'zod';

// The API's types. Request checks and the OpenAPI description both derive from these.

export const MAX_PARAMETERS = 500;

/** A name is also a folder and a part of a URL, so it is the same on file systems that ignore case. */
export const jobName = z
  .string()
  .regex(
    /^[a-z0-9][a-z0-9._-]{0,99}$/,
    'must be at most 100 lower-case letters, digits, dots, dashes and underscores, starting with a letter or digit',
  );

const parameterName = z.string().regex(/^\w[\w.-]{0,99}$/, 'must be the name of a flag, without the leading dashes');

const absolutePath = z
  .string()
  .max(4096)
  .regex(/^\/[^\0]*$/, 'must be an absolute path');

const time = z.number().describe('Milliseconds since 1970.');

const parameters = z
  .record(parameterName, z.string('must be a string; write numbers and booleans in quotes'))
  .refine((all) => Object.keys(all).length <= MAX_PARAMETERS, `must be at most ${MAX_PARAMETERS}`);

export const moduleText = z.strictObject({
  fileName: z.string().regex(/^\w[\w.-]{0,99}\.[cm]?[jt]s$/, 'must be a plain file name such as module.ts'),
  source: z.string(),
});
export type ModuleText = z.infer<typeof moduleText>;

export const jobSpec = z.strictObject({
  name: jobName.describe('Names the job in the session. It is also the default of `jobName`.'),
  job: z.string().max(100).describe('The kind of job, such as `stream-to-file`, or `pipeline`.'),
  parameters: parameters
    .default({})
    .describe("The job's flags. Values are strings, so that 64-bit numbers stay exact. Secrets are never returned."),
  secretParameters: parameters.optional().describe('Flags that are secret whatever they are called.'),
  pipeline: z
    .union([absolutePath, moduleText])
    .optional()
    .describe("What the job `pipeline` runs: a path on the server's machine, or the module's text."),
  transform: moduleText.optional().describe('The text of a module for `--transform`.'),
  workingDirectory: absolutePath.optional().describe("What relative paths start from. By default, the server's own."),
});
export type JobSpec = z.infer<typeof jobSpec>;

/** The states in which a job has no process and gets none until it is started again. */
export const restingState = z.enum(['stopped', 'finished', 'failed', 'superseded']);
export type RestingState = z.infer<typeof restingState>;

export const jobState = z.enum(['starting', 'running', 'restarting', 'stopping', ...restingState.options]);
export type JobState = z.infer<typeof jobState>;

export const totals = z.record(z.string(), z.number());
export type Totals = z.infer<typeof totals>;

export const jobExit = z.object({
  at: time,
  code: z.number().nullable(),
  signal: z.string().nullable(),
  message: z.string().describe('Why the process ended, with its last error if it logged one.'),
});

export const checkpoint = z.object({
  subtask: z.number(),
  finishedAt: time,
  durationMs: z.number(),
  events: z.number(),
});
export type Checkpoint = z.infer<typeof checkpoint>;

export const sample = z.object({
  at: time,
  eventsInPerSec: z.number(),
  eventsOutPerSec: z.number(),
  lagBytes: z.number().optional(),
});
export type Sample = z.infer<typeof sample>;

export const jobSummary = z.object({
  name: z.string(),
  job: z.string(),
  state: jobState,
  warning: z.string().optional().describe('What is wrong with a job that is running.'),
  submittedAt: time,
  startedAt: time.optional().describe('When the present process started.'),
  restartAt: time.optional().describe('When the next process will start.'),
  pid: z.number().optional(),
  restarts: z.number(),
  lastExit: jobExit.optional(),
  totals: totals.describe('Counters such as `eventsIn` and `deadLetters`, over all processes since submission.'),
  eventsPerSec: z.number().optional(),
  lagBytes: z.number().optional(),
});
export type JobSummary = z.infer<typeof jobSummary>;

export const jobDetail = jobSummary.extend({
  parameters: z.record(z.string(), z.string()).describe('With `[hidden]` in place of each secret.'),
  module: z.string().optional().describe('The path or file name of the module that the job runs.'),
  workingDirectory: z.string().optional(),
  checkpoints: z.array(checkpoint).describe('The most recent, newest first.'),
  samples: z.array(sample).describe('Recent throughput and lag, oldest first.'),
});
export type JobDetail = z.infer<typeof jobDetail>;

export const jobList = z.object({ jobs: z.array(jobSummary) });

export const logLine = z.object({
  seq: z.number().describe('Rises by one with each line.'),
  at: time,
  level: z.enum(['debug', 'info', 'warn', 'error', 'output']).describe('`output` marks standard output.'),
  text: z.string(),
});
export type LogLine = z.infer<typeof logLine>;

export const logPage = z.object({ lines: z.array(logLine) });

export const apiError = z.object({ error: z.object({ code: z.string(), message: z.string() }) });

/** Says what is wrong with a value without quoting it, since it may be a secret. */
export function describeIssue({ issues }: z.ZodError): string {
  const issue = issues[0]!;
  const message = issue.code === 'invalid_key' ? issue.issues[0]!.message : issue.message;
  return `${issue.path.join('.') || 'the body'}: ${message}`.slice(0, 300);
}
