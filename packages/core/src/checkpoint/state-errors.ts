import { JobError } from '@pravega-stream-tools/base';

export function damagedState(location: string, problem: string): JobError {
  return new JobError(
    'state-damaged',
    `The job's state in ${location} is damaged: ${problem}. Restore it from a backup, or start under another ` +
      '--jobName, which reads the input from the start unless you give --input-startStreamCut.',
  );
}

export function newerState(location: string, found: number, supported: number): JobError {
  return new JobError(
    'state-too-new',
    `The job's state in ${location} has format version ${found}, and this release reads up to version ${supported}. ` +
      'Run the newer release that wrote it.',
  );
}
