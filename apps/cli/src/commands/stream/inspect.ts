import { formatBytes, option, UsageError } from '@pravega-stream-tools/base';
import {
  formatStreamCut,
  isPravegaError,
  type Stream,
  type StreamCut,
  segmentEpoch,
  segmentNumber,
} from '@pravega-stream-tools/pravega';
import { configurationJson, configurationLines } from './policies.ts';
import { clusterCommand, streamCommand } from './stream-command.ts';

/** A stream that has scaled for months has thousands of segments to ask about. */
const CONCURRENT_LOOKUPS = 64;

export const list = clusterCommand(
  {
    name: 'list',
    summary: 'Lists the streams of a scope, or of all scopes.',
    operands: '[SCOPE]',
    examples: ['', 'examples --json'],
    options: {
      all: option.toggle({ help: "Also lists Pravega's own, whose names begin with an underscore.", default: 'false' }),
    },
  },
  async ({ client, operands, settings }) => {
    if (operands.length > 1 || operands[0]?.includes('/')) throw new UsageError('Name one scope, or none.');
    const isShown = (name: string): boolean => settings.all || !name.startsWith('_');
    const given = operands[0] ?? settings.scope;
    const streams: string[] = [];
    for (const scope of given ? [given] : (await client.listScopes()).filter(isShown)) {
      const names = await client.listStreams(scope).catch((error: unknown) => {
        // It was deleted after the scopes were listed.
        if (!given && isPravegaError(error, 'scope-missing')) return [];
        throw error;
      });
      for (const name of names.filter(isShown)) streams.push(`${scope}/${name}`);
    }
    return { json: { streams }, text: streams.join('\n') };
  },
);

/** The bytes from one cut to a later one, with the 8-byte header of each event. */
export async function bytesBetween(stream: Stream, from: StreamCut, to: StreamCut): Promise<number> {
  const sizeOf = async (id: bigint): Promise<bigint> =>
    (to.offsets.get(id) ?? (await stream.segmentInfo(id)).length) - (from.offsets.get(id) ?? 0n);
  const ids = await stream.segmentsBetween(from, to);
  let total = 0;
  for (let i = 0; i < ids.length; i += CONCURRENT_LOOKUPS) {
    for (const size of await Promise.all(ids.slice(i, i + CONCURRENT_LOOKUPS).map(sizeOf))) total += Number(size);
  }
  return total;
}

export async function openSegments(stream: Stream) {
  return Promise.all(
    (await stream.currentSegments()).map(async ({ id, minKey, maxKey }) => {
      const { startOffset, length } = await stream.segmentInfo(id);
      return {
        number: segmentNumber(id),
        epoch: segmentEpoch(id),
        minKey,
        maxKey,
        bytes: Number(length - startOffset),
      };
    }),
  );
}

export const info = streamCommand(
  {
    name: 'info',
    summary: "Shows a stream's size, policies, cuts and open segments.",
    examples: ['examples/sensors', 'sensors --scope examples --json'],
    options: {},
  },
  async (stream) => {
    const configuration = await stream.configuration();
    const [head, tail, segments] = await Promise.all([stream.headCut(), stream.tailCut(), openSegments(stream)]);
    const bytes = await bytesBetween(stream, head, tail);
    const [headCut, tailCut, sealed] = [formatStreamCut(head), formatStreamCut(tail), segments.length === 0];
    const row = (...cells: (string | number)[]): string =>
      cells.map((cell, column) => String(cell).padEnd([9, 7, 19][column] ?? 0)).join('');
    const table = segments.map((each) =>
      row(each.number, each.epoch, `${each.minKey.toFixed(4)} to ${each.maxKey.toFixed(4)}`, formatBytes(each.bytes)),
    );
    return {
      json: {
        stream: stream.toString(),
        sealed,
        bytes,
        ...configurationJson(configuration),
        headCut,
        tailCut,
        segments,
      },
      text: [
        `Stream:     ${stream}${sealed ? ' (sealed)' : ''}`,
        `Size:       ${formatBytes(bytes)}`,
        ...configurationLines(configuration),
        `Head cut:   ${headCut}`,
        `Tail cut:   ${tailCut}`,
        ...(sealed ? [] : ['', row('SEGMENT', 'EPOCH', 'KEYS', 'SIZE'), ...table]),
      ].join('\n'),
    };
  },
);

export const cut = streamCommand(
  {
    name: 'cut',
    summary: 'Prints the cut at the tail of a stream or at its head, as --input-startStreamCut and truncate take it.',
    examples: ['examples/sensors', 'examples/sensors --at head'],
    options: {
      at: option.choice(['head', 'tail'], {
        help: 'The head is before the oldest event, and the tail is after the newest.',
        default: 'tail',
        example: 'head',
      }),
    },
  },
  async (stream, { settings: { at } }) => {
    const found = await (at === 'head' ? stream.headCut() : stream.tailCut());
    const offsets = [...found.offsets].map(([id, offset]) => ({
      number: segmentNumber(id),
      epoch: segmentEpoch(id),
      offset: Number(offset),
    }));
    const text = formatStreamCut(found);
    return { json: { stream: stream.toString(), at, cut: text, offsets }, text };
  },
);
