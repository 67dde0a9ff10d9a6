import { join } from 'node:path';
import { JobError } from '@pravega-stream-tools/base';
import * as z from 'zod';
import { checkpoint, jobExit, jobSpec, restingState, totals } from '../model.ts';
import { parseJson, readIfPresent, writePrivateFile } from '../private-files.ts';

const jobRecord = z.object({
  version: z.literal(1),
  spec: jobSpec,
  submittedAt: z.number(),
  /** Shared by the processes of one run, so that a bounded job keeps its end cut when it is restarted. */
  runId: z.string(),
  /** Absent while the job should be running. */
  resting: restingState.optional(),
  restarts: z.number(),
  lastExit: jobExit.optional(),
  totals,
  checkpoints: z.array(checkpoint),
});

/** What the next server needs to know about a job. */
export type JobRecord = z.infer<typeof jobRecord>;

export const recordFile = (folder: string): string => join(folder, 'job.json');

export function writeRecord(folder: string, record: JobRecord): Promise<void> {
  return writePrivateFile(recordFile(folder), JSON.stringify(record));
}

/** Undefined for a folder that a crash left half made or half removed. */
export async function readRecord(folder: string): Promise<JobRecord | undefined> {
  const text = await readIfPresent(recordFile(folder));
  if (text === undefined) return undefined;
  const { data } = jobRecord.safeParse(parseJson(text));
  if (data) return data;
  throw new JobError('record-damaged', `${recordFile(folder)} is damaged, or was written by a newer version.`);
}
