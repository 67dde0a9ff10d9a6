export { startSession } from './api/session-server.ts';
export { formatJob, formatJobs, formatLogLine } from './job-listing.ts';
export type { JobProgram } from './job-program.ts';
export type { JobSummary } from './model.ts';
export { connectToSession, type SessionAccess, type SessionClient } from './session-client.ts';
export { submit } from './submit/submit.ts';
export { readValuesFile } from './submit/values-file.ts';
