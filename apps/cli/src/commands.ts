import {
  type CommandGroup,
  createVerifyCommand,
  moveCommand,
  purgeCommand,
  statusCommand,
} from '@pravega-stream-tools/runtime';
import { job as streamToFile } from '@pravega-stream-tools/stream-to-file';
import { job as streamToParquet } from '@pravega-stream-tools/stream-to-parquet';
import { jobCommands } from './commands/job-commands.ts';
import { jobsCommands } from './commands/jobs.ts';
import { localCommand } from './commands/local.ts';
import { parquetCommands } from './commands/parquet.ts';
import { schemaCommands } from './commands/schema.ts';
import { sessionCommand } from './commands/session.ts';
import { streamCommands } from './commands/stream/index.ts';
import { submitCommand } from './commands/submit.ts';
import { tableCommands } from './commands/table/index.ts';

export const streamTools: CommandGroup = {
  name: 'stream-tools',
  summary: 'Moves events between Pravega streams and files, exactly once.',
  commands: [
    ...jobCommands,
    // Tools
    createVerifyCommand(streamToFile, streamToParquet),
    statusCommand,
    { name: 'state', summary: "Manages a job's stored state.", commands: [moveCommand, purgeCommand] },
    streamCommands,
    localCommand,
    parquetCommands,
    tableCommands,
    schemaCommands,
    submitCommand,
    sessionCommand,
    jobsCommands,
  ],
};
