import { ConsoleSink, defineJob, inputOptions, openInput } from '@pravega-stream-tools/core';

export const job = defineJob({
  name: 'stream-to-console',
  summary: 'Prints each event of a stream on a line. It remembers its position only when given --jobName.',
  examples: ['--input-stream examples/sensors', '--input-stream examples/sensors --input-endAtTail | head'],
  options: inputOptions,
  async assemble(settings, environment) {
    return {
      source: await openInput(settings, environment),
      stateless: settings.jobName === undefined,
      printsEvents: true,
      createFlow: () => ({ sinks: [new ConsoleSink()] }),
    };
  },
});
