import { addAbortSignal } from 'node:stream';
import { type EventBatch, JobError } from '@pravega-stream-tools/base';
import { inputOptions, lineBatches, routingOf, routingOptions, type StreamRouting } from '@pravega-stream-tools/core';
import type { EventWriter } from '@pravega-stream-tools/pravega';
import { DEFAULT_CONFIGURATION } from './policies.ts';
import { plural, streamCommand } from './stream-command.ts';

/** Writes a batch up to its first event with no key. */
async function writeRoutable(
  writer: EventWriter,
  batch: EventBatch,
  routing: StreamRouting,
): Promise<{ count: number; failure?: JobError }> {
  let { count } = batch;
  let failure: JobError | undefined;
  const reject = (_: EventBatch, index: number, reason: string): void => {
    count = Math.min(count, index);
    failure ??= new JobError('bad-event', `The event at ${batch.locate(index)} cannot be routed: ${reason}.`);
  };
  const positions = typeof routing === 'string' ? routing : routing(batch, reject);
  await writer.writeBatch({ ...batch, count }, positions);
  return { count, failure };
}

export const write = streamCommand(
  {
    name: 'write',
    summary: 'Appends each line of standard input as an event. It creates a stream that is missing.',
    examples: ['examples/sensors < events.jsonl', 'examples/sensors --routingKeyFieldNames sensorId < events.jsonl'],
    options: { ...routingOptions, maxEventSize: { ...inputOptions.maxEventSize, help: 'A longer line is refused.' } },
  },
  async (stream, { settings, log, signal }) => {
    const routing = routingOf(settings);
    if (await stream.ensure(DEFAULT_CONFIGURATION)) log.info(`Created the stream ${stream}.`);
    if (process.stdin.isTTY) log.info('Type one event a line. Ctrl-D ends the input.');
    const input = addAbortSignal(signal, process.stdin);
    const writer = stream.writer();
    let events = 0;
    try {
      for await (const batch of lineBatches(input, { location: 'the input', maxEventSize: settings.maxEventSize })) {
        const { count, failure } = await writeRoutable(writer, batch, routing);
        events += count;
        if (failure) throw failure;
      }
    } catch (cause) {
      if (!(cause instanceof JobError)) throw cause;
      await writer.close();
      const written = `Written before it: ${plural(events, 'event')}. Nothing after it was.`;
      throw new JobError(cause.code, `${cause.message} ${written}`, { cause });
    }
    await writer.close();
    return { json: { stream: stream.toString(), events }, text: `Wrote ${plural(events, 'event')} to ${stream}.` };
  },
);
