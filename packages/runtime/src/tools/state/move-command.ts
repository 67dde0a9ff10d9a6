import { option, UsageError } from '@pravega-stream-tools/base';
import { moveState } from '@pravega-stream-tools/core';
import { defineCommand } from '../../cli/command.ts';
import { openStateDir, withEnvironment } from '../../job/assemble-engine.ts';
import { withIdleEngine } from '../../job/job-command.ts';
import { planStoredJob, storedJobOptions, TOOL_PATIENCE_MS } from './stored-job-options.ts';

export const moveCommand = defineCommand({
  name: 'move',
  summary: 'Stops any running instance of a job and moves its state. If it is cut short, run it again.',
  examples: [
    '--output s3://my-bucket/sensors --jobName sensors --toStateDir /var/lib/stream-tools',
    '--output s3://my-bucket/sensors --jobName sensors --stateDir /var/lib/stream-tools',
  ],
  options: {
    ...storedJobOptions,
    toStateDir: option.text({
      help: 'The --stateDir that the job is to have from now on.',
      defaultHelp: 'beside the output',
      example: '/var/lib/stream-tools',
    }),
  },
  async run(invocation) {
    const { settings, flags, log, signal } = invocation;
    const { jobName, stateDir, toStateDir } = settings;
    if (!stateDir && !toStateDir) {
      throw new UsageError(
        'Give --toStateDir to move the state into a folder, or --stateDir alone to move it back beside the output.',
      );
    }
    const base = {
      log,
      count: () => {},
      signal,
      jobName,
      memoryBytes: 0,
      otherFlags: new Map(),
      giveUpAfterMs: TOOL_PATIENCE_MS,
    };
    return withIdleEngine(planStoredJob(flags), invocation, (engine) =>
      withEnvironment(base, async (environment) => {
        const from = engine.logStore;
        const home = stateDir ? engine.home : from;
        const to = (await openStateDir({ ...settings, stateDir: toStateDir }, environment)) ?? home;
        if (!to) throw new UsageError("Give the job's --output or --output-stream, beside which the state is to be.");
        if (to.location === from.location)
          throw new UsageError(`The state is to move from ${from.location} to the same place.`);
        const done = (await moveState({ ...engine, from, to, home })) ? 'is now' : 'was already';
        log.info(
          `The state of ${jobName} ${done} in ${to.location}. Start the job with ${toStateDir ? 'that' : 'no'} --stateDir.`,
        );
        return undefined;
      }),
    );
  },
});
