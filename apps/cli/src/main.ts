#!/usr/bin/env node
import { runMain } from '@pravega-stream-tools/core';
import { streamTools } from './commands.ts';

await runMain(streamTools);
