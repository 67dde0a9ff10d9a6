#!/usr/bin/env node
import { jobCommand, runMain } from '@pravega-stream-tools/runtime';
import { job } from './job.ts';

await runMain(jobCommand(job));
