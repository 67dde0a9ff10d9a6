import { type Command, jobCommand, pipelineCommand } from '@pravega-stream-tools/runtime';
import { job as sampleDataGenerator } from '@pravega-stream-tools/sample-data-generator';
import type { JobProgram } from '@pravega-stream-tools/session';
import { job as streamToConsole } from '@pravega-stream-tools/stream-to-console';
import { job as streamToFile } from '@pravega-stream-tools/stream-to-file';
import { job as streamToParquet } from '@pravega-stream-tools/stream-to-parquet';
import { job as streamToStream } from '@pravega-stream-tools/stream-to-stream';

/** The commands that run a job, and so can be submitted. */
export const jobCommands: readonly Command[] = [
  // In the order that help shows them.
  jobCommand(streamToFile),
  jobCommand(streamToParquet),
  jobCommand(streamToStream),
  jobCommand(streamToConsole),
  jobCommand(sampleDataGenerator),
  pipelineCommand(),
];

/** A submitted job is another process of this program. */
export const jobProgram: JobProgram = { script: process.argv[1]!, kinds: jobCommands };
