import { option, UsageError } from '@pravega-stream-tools/base';
import { createSingleFileSink, openStreamOutput, outputStreamOptions, routingOf } from '@pravega-stream-tools/core';
import { defineJob } from '@pravega-stream-tools/runtime';
import { sensorSource } from './sensor-source.ts';

export const job = defineJob({
  name: 'sample-data-generator',
  summary: 'Writes numbered JSON events from imaginary sensors to a stream, exactly once.',
  examples: [
    '--output-stream examples/sensors --numSensors 10',
    '--output-file events.jsonl --numEvents 1000 --eventsPerSec 0',
  ],
  options: {
    ...outputStreamOptions,
    'output-file': option.text({
      help: 'Writes one new file of lines in place of --output-stream. It appears when the generator ends.',
      example: 'events.jsonl',
    }),
    // Each sensor has a position in every checkpoint.
    numSensors: option.integer({ help: 'Number of sensors.', default: '1', example: '100', min: 1, max: 100_000 }),
    eventsPerSec: option.decimal({
      help: 'Events a second from each sensor; 0 is as fast as possible.',
      default: '1.0',
      example: '0.5',
    }),
    numEvents: option.integer({
      help: 'Ends once each sensor has written this many events, counting earlier starts of the job.',
      defaultHelp: 'no end',
      example: '1000',
    }),
    dataSizeBytes: option.integer({
      help: "Length of each event's data field.",
      default: '10',
      example: '1024',
      max: 64 * 1024 * 1024,
    }),
  },
  async assemble(settings, environment) {
    const source = sensorSource(settings);
    const file = settings['output-file'];
    if (!file) {
      const output = await openStreamOutput(settings, environment);
      const bySensor = () => routingOf({ routingKeyFieldNames: ['sensorId'], fixedRoutingKey: undefined });
      return { source, logStore: output.logStore, createFlow: () => ({ sinks: [output.createSink(bySensor())] }) };
    }
    if (settings['output-stream']) throw new UsageError('Give --output-stream or --output-file, not both.');
    if (settings.parallelism > 1) throw new UsageError('--output-file is one file, so it needs --parallelism 1.');
    const createSink = await createSingleFileSink(file, settings, environment);
    return { source, stateless: true, checkpointOnlyAtEnd: true, createFlow: () => ({ sinks: [createSink()] }) };
  },
});
