import { JobError, option, resolveSettings, UsageError } from '@pravega-stream-tools/base';
import { inputOptions, openInput, type Source } from '@pravega-stream-tools/core';
import {
  type CommandGroup,
  declaredSchema,
  defineCommand,
  inferSchema,
  prepareReading,
  readingOptions,
  showSchemaCommand,
} from '@pravega-stream-tools/runtime';
import { withToolEnvironment } from './tool-environment.ts';

/** Sampling never creates a stream or waits for events. */
const NOT_FOR_SAMPLING =
  /^input-(startAtTail|endAtTail|endStreamCut|minNumSegments|targetRate|scaleFactor)$|^onTruncation$/;
const samplingOptions = Object.fromEntries(
  Object.entries(readingOptions).filter(([name]) => !NOT_FOR_SAMPLING.test(name)),
);

async function connect(source: Source, stream: string | undefined): Promise<void> {
  try {
    // A first start would create a missing stream, while for files it only checks that there are some.
    await source.connect?.(stream === undefined);
  } catch (error) {
    if (stream === undefined || !(error instanceof JobError) || error.code !== 'input-missing') throw error;
    throw new JobError(error.code, `The stream ${stream} does not exist. Check --input-stream and --controller.`);
  }
}

const infer = defineCommand({
  name: 'infer',
  summary: 'Prints an Avro schema that the first events of a stream or file fit.',
  operands: '[FILE]',
  examples: [
    '--input-stream examples/sensors > sensors.avsc',
    'events.jsonl --nullable',
    '--eventFormat protobuf --protoFile reading.proto',
  ],
  options: {
    sampleSize: option.integer({ help: 'How many events to look at.', default: '10000', example: '100000', min: 1 }),
    nullable: option.toggle({
      help: 'Makes every field optional, even one that all sampled events have.',
      default: 'false',
    }),
    recordName: option.text({ help: "The name of the schema's record.", default: 'Event', example: 'Reading' }),
    ...samplingOptions,
    'input-stream': { ...inputOptions['input-stream'], help: 'The stream to sample.' },
    'input-startStreamCut': { ...inputOptions['input-startStreamCut'], help: 'Where the sample begins.' },
  },
  async run(invocation) {
    const { settings, operands } = invocation;
    const given = { ...resolveSettings(readingOptions, { 'input-endAtTail': 'true' }), ...settings };
    if (operands.length > (given['input-file'] ? 0 : 1)) {
      throw new UsageError('Name one file, one folder or one quoted pattern.');
    }
    const file = operands[0] ?? given['input-file'];
    const reading = await prepareReading({ ...given, 'input-file': file }, 'sample', invocation.log);
    const declared = file || given['input-stream'] ? undefined : declaredSchema(reading);
    if (declared) return void process.stdout.write(declared);
    await withToolEnvironment(invocation, async (environment) => {
      const source = await openInput(reading.settings, environment);
      environment.onClose(() => source.close?.());
      await connect(source, given['input-stream'] || undefined);
      process.stdout.write(await inferSchema(source, reading, environment));
    });
    return undefined;
  },
});

export const schemaCommands: CommandGroup = {
  name: 'schema',
  summary: 'Helps with Avro schemas.',
  commands: [infer, showSchemaCommand],
};
