import { formatBytes, JobError, option, UsageError } from '@pravega-stream-tools/base';
import { stateStreamPrefix } from '@pravega-stream-tools/core';
import {
  EVENT_HEADER_BYTES,
  formatStreamCut,
  formatStreamName,
  isPravegaError,
  parseStreamCut,
  type Stream,
  type StreamCut,
} from '@pravega-stream-tools/pravega';
import { bytesBetween } from './inspect.ts';
import { confirm, confirmationOptions, streamCommand } from './stream-command.ts';

function parseCut(text: string): StreamCut | 'tail' | undefined {
  try {
    return text === 'tail' ? text : parseStreamCut(text);
  } catch (error) {
    if (isPravegaError(error, 'invalid-argument')) return undefined;
    throw error;
  }
}

/** The controller takes any offsets on trust. A wrong one leaves the stream unreadable, or stuck in its truncation. */
async function checkCut(stream: Stream, cut: StreamCut): Promise<void> {
  if (formatStreamName(cut.stream) !== stream.toString()) {
    throw new UsageError(`The cut belongs to ${formatStreamName(cut.stream)}. Give a cut of ${stream}.`);
  }
  const isEventBoundary = async ([id, offset]: [bigint, bigint]): Promise<boolean> => {
    const { startOffset, length } = await stream.segmentInfo(id);
    if (offset < startOffset || offset >= length) return offset === length;
    const header = await stream.readBytes(id, offset, EVENT_HEADER_BYTES);
    if (header.length < EVENT_HEADER_BYTES || header.readInt32BE(0) !== 0) return false;
    return offset + BigInt(EVENT_HEADER_BYTES + header.readUInt32BE(4)) <= length;
  };
  const found = await Promise.all([...cut.offsets].map(isEventBoundary)).catch((error: unknown) => {
    if (isPravegaError(error, 'segment-missing')) return [false];
    throw error;
  });
  if (found.every(Boolean)) return;
  throw new JobError(
    'bad-cut',
    `The cut is not a place between the head and the tail of ${stream}, so nothing was deleted. The stream may have been truncated past it, or deleted and made again.`,
  );
}

export const truncate = streamCommand(
  {
    name: 'truncate',
    summary: 'Deletes the events before a cut.',
    examples: ['examples/sensors --cut tail', 'examples/sensors --cut "$CUT" --yes'],
    options: {
      cut: option.custom(
        { help: 'A cut from "stream cut", or tail for all events so far.', required: true, example: 'tail' },
        'tail, or a stream cut, which is Base64 text that begins with H4sI',
        parseCut,
      ),
      ...confirmationOptions,
    },
  },
  async (stream, invocation) => {
    const { cut: given } = invocation.settings;
    const head = await stream.headCut();
    const cut = given === 'tail' ? await stream.tailCut() : given;
    await checkCut(stream, cut);
    const bytes = await bytesBetween(stream, head, cut);
    await confirm(`delete the oldest ${formatBytes(bytes)} of ${stream}`, invocation);
    await stream.truncate(cut);
    return {
      json: { stream: stream.toString(), deletedBytes: bytes, headCut: formatStreamCut(cut) },
      text: `Deleted the oldest ${formatBytes(bytes)} of ${stream}.`,
    };
  },
);

export const seal = streamCommand(
  {
    name: 'seal',
    summary: 'Ends a stream for good. Its events can still be read.',
    examples: ['examples/sensors', 'examples/sensors --yes'],
    options: confirmationOptions,
  },
  async (stream, invocation) => {
    const json = { stream: stream.toString(), sealed: true };
    if (await stream.isSealed()) return { json, text: `${stream} was sealed already.` };
    await confirm(`seal ${stream}, so that nothing can be written to it again`, invocation);
    await stream.seal();
    return { json, text: `Sealed ${stream}.` };
  },
);

export const remove = streamCommand(
  {
    name: 'delete',
    summary: 'Seals a stream, and deletes it with all its events.',
    examples: ['examples/sensors', 'examples/sensors --yes'],
    options: confirmationOptions,
  },
  async (stream, invocation) => {
    const sealed = await stream.isSealed();
    await confirm(`delete ${stream} and all its events`, invocation);
    if (!sealed) await stream.seal();
    await stream.delete();

    const { scope } = stream.name;
    const prefix = stateStreamPrefix(stream.name.stream);
    // Only a courtesy, which a user who may not list the scope goes without.
    const others = await invocation.client.listStreams(scope).catch(() => []);
    const stateStreams = others.filter((name) => name.startsWith(prefix)).map((name) => `${scope}/${name}`);
    const note = `\nJobs have left their state in ${scope}/${prefix}*. To start one afresh, run it once with --purgeState.`;
    return {
      json: { stream: stream.toString(), deleted: true, stateStreams },
      text: `Deleted ${stream}.${stateStreams.length > 0 ? note : ''}`,
    };
  },
);
