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

export function stateElsewhere(kept: string, wanted: string): JobError {
  const [problem, remedy] =
    kept === wanted
      ? [`The state that this job kept in ${kept} is gone`, 'Check that the volume is mounted, or restore the state']
      : [
          `This job keeps its state in ${kept}, not in ${wanted}`,
          'Give --stateDir as it was, or carry the state over with "stream-tools state move"',
        ];
  return new JobError(
    'state-elsewhere',
    `${problem}, so starting it here would publish its events again. ${remedy}. If this is another job, give it its own ` +
      '--jobName. To start over, run it once with --purgeState and the --stateDir that it had.',
  );
}
