#!/usr/bin/env node
import { runMain } from '@pravega-stream-tools/runtime';
import { streamTools } from './commands.ts';

await runMain(streamTools);
