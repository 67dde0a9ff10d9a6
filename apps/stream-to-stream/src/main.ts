#!/usr/bin/env node
import { jobCommand, runMain } from '@pravega-stream-tools/core';
import { job } from './job.ts';

await runMain(jobCommand(job));
