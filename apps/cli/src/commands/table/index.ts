import type { CommandGroup } from '@pravega-stream-tools/runtime';
import { info } from './info.ts';
import { maintain } from './maintain.ts';

export const tableCommands: CommandGroup = {
  name: 'table',
  summary: 'Inspects Iceberg tables and keeps them healthy.',
  commands: [info, maintain],
};
