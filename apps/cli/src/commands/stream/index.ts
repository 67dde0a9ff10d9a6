import type { CommandGroup } from '@pravega-stream-tools/runtime';
import { remove, seal, truncate } from './destroy.ts';
import { cut, info, list } from './inspect.ts';
import { create, scale, update } from './shape.ts';
import { write } from './write.ts';

export const streamCommands: CommandGroup = {
  name: 'stream',
  summary: 'Lists, inspects, creates, changes and deletes streams, and writes lines to them.',
  commands: [list, info, create, update, scale, cut, truncate, seal, remove, write],
};
