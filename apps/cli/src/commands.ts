import { type CommandGroup, jobCommand } from '@pravega-stream-tools/core';
import { job as streamToConsole } from '@pravega-stream-tools/stream-to-console';

export const streamTools: CommandGroup = {
  name: 'stream-tools',
  summary: 'Moves events between Pravega streams and files, exactly once.',
  commands: [
    // Jobs
    jobCommand(streamToConsole),
    // Tools
  ],
};
