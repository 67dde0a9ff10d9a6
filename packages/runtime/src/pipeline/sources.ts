import { UsageError } from '@pravega-stream-tools/base';
import { inputOptions, openInput, type Source } from '@pravega-stream-tools/core';
import { type Flags, settingsFrom } from './common-flags.ts';
import { type ConnectorContext, OPEN, type PipelineSource } from './connectors.ts';
import { valueBatch } from './evaluation.ts';
import { MAX_BATCH_VALUES } from './gather.ts';
import { type CustomSource, ownSource, type ResumableSource } from './own-source.ts';

type InputFlags = Flags<typeof inputOptions>;

/** The stream or the files that `--input-stream` or `--input-file` names. Exactly once. */
export function input(flags: InputFlags = {}): PipelineSource<Buffer> {
  return {
    async [OPEN]({ settings, environment }) {
      const input = settingsFrom(inputOptions, settings, flags);
      return { source: await openInput(input, environment), input };
    },
  };
}

/** A Pravega stream, as STREAM or SCOPE/STREAM. Exactly once. */
export function stream(name: string, flags: InputFlags = {}): PipelineSource<Buffer> {
  return input({ ...flags, 'input-stream': name });
}

/** A file, a folder or a pattern. Exactly once. */
export function files(path: string, flags: InputFlags = {}): PipelineSource<Buffer> {
  return input({ ...flags, 'input-file': path });
}

function ofValues<T>(open: (context: ConnectorContext) => Source): PipelineSource<T> {
  return {
    async [OPEN](context) {
      const unused = ['transform', 'input-stream', 'input-file'].find((flag) => context.settings[flag]);
      if (unused) throw new UsageError(`This pipeline reads neither a stream nor files, so it takes no --${unused}.`);
      return { source: open(context) };
    },
  };
}

/** A fixed list, which the first subtask reads in order. Its position is an index into the list. */
export function elements<T>(values: Iterable<T>): PipelineSource<T> {
  const list = [...values];
  return ofValues(() => ({
    identity: 'a list of elements',
    ownerOf: () => 0,
    async *read({ subtask, positions, until }) {
      if (subtask !== 0) return;
      const end = until ? Number(until.list?.at ?? 0) : list.length;
      for (let start = Number(positions.list?.at ?? 0); start < end; start += MAX_BATCH_VALUES) {
        const next = Math.min(start + MAX_BATCH_VALUES, end);
        const batch = valueBatch(list.slice(start, next), (index) => `element ${start + index}`);
        yield { batch, positions: { list: { at: next } } };
      }
    },
  }));
}

/** Your own source, with no position. A crash loses what it gave since the last checkpoint. */
export function custom<T>(source: CustomSource<T>): PipelineSource<T> {
  return ofValues(({ settings }) => ownSource(source, false, settings));
}

/** Your own source, with a checkpointed position. Exactly once, if it gives the same again from the same position. */
export function resumable<T, Position>(source: ResumableSource<T, Position>): PipelineSource<T> {
  return ofValues(({ settings }) => ownSource(source as CustomSource<unknown>, true, settings));
}
