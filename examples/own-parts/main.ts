import { jobCommand, runMain } from 'pravega-stream-tools';
import { job } from './job.ts';

await runMain(jobCommand(job));
