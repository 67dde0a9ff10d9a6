import { option, type Settings, UsageError } from '@pravega-stream-tools/base';
import { storageOptions } from '@pravega-stream-tools/storage';
import type { JobEnvironment } from '../engine/engine.ts';
import type { Source } from '../engine/source.ts';
import { createFileSource, fileInputOptions } from './files/file-source.ts';
import { openStreamInput, streamInputOptions } from './stream/stream-input.ts';

/** The options of a job that reads a stream or files. */
export const inputOptions = {
  ...streamInputOptions,
  'input-file': option.text({
    help: 'Reads events from a file, a folder or a quoted pattern, in place of --input-stream.',
    example: 'events.jsonl',
  }),
  ...fileInputOptions,
  maxEventSize: option.size({
    help: 'A larger event stops the job.',
    default: '64MiB',
    example: '256MiB',
    max: 1024 ** 3,
  }),
  onTruncation: option.choice(['stop', 'skip'], {
    help: 'What to do when events were deleted from the input before the job read them.',
    default: 'stop',
    example: 'skip',
  }),
  ...storageOptions,
} as const;

export type InputSettings = Settings<typeof inputOptions>;

/** The stream or the files that the settings name. It calls no server yet. */
export async function openInput(settings: InputSettings, environment: JobEnvironment): Promise<Source> {
  const { 'input-stream': stream, 'input-file': file } = settings;
  if (stream && file) throw new UsageError('Give --input-stream or --input-file, not both.');
  if (stream) return openStreamInput(stream, settings, environment);
  if (!file) throw new UsageError('Say what to read with --input-stream or --input-file.');
  const cuts = [settings['input-startStreamCut'], settings['input-endStreamCut']];
  if (settings['input-startAtTail'] || cuts.some((cut) => cut !== '' && cut !== 'UNBOUNDED')) {
    throw new UsageError('Stream cuts and --input-startAtTail need --input-stream. A file is read from its beginning.');
  }
  return createFileSource(file, settings, environment);
}
