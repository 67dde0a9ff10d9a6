import { UsageError } from '@pravega-stream-tools/base';
import { ConsoleSink, openInput, stateBesideInput } from '@pravega-stream-tools/core';
import { defineJob, prepareReading, readingOptions } from '@pravega-stream-tools/runtime';

export const job = defineJob({
  name: 'stream-to-console',
  summary: 'Prints each event of a stream on a line. It remembers its position only when given --jobName.',
  examples: ['--input-stream examples/sensors', '--input-stream examples/sensors --input-endAtTail | head'],
  options: readingOptions,
  async assemble(given, environment) {
    const { settings, stages } = await prepareReading(given, 'events', environment.log);
    const { jobName, stateDir, 'input-stream': stream } = settings;
    if (jobName && settings['input-file'] && !stateDir) {
      throw new UsageError('To remember its position in a file, this job needs --stateDir as well as --jobName.');
    }
    return {
      // With --stateDir it leaves no signpost either, since the input may be shared and read-only.
      logStore: jobName && stream && !stateDir ? await stateBesideInput(stream, settings, environment) : undefined,
      source: await openInput(settings, environment),
      stateless: !jobName,
      printsEvents: true,
      createFlow: () => ({ stages, sinks: [new ConsoleSink()] }),
    };
  },
});
