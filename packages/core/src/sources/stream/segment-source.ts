import type { Source } from '../../engine/source.ts';
import { checkEndCut, type StoredCut, storeCut } from './segment-position.ts';
import { type SchedulerSettings, SegmentScheduler } from './segment-scheduler.ts';
import { type Cut, segmentOwner } from './segmented-stream.ts';

export interface SegmentSourceSettings extends SchedulerSettings {
  readonly start: Cut | 'head' | 'tail';
  readonly end: Cut | 'tail' | undefined;
}

export const STREAM_IDENTITY_PREFIX = 'stream ';

function offsetsOnly(cut: Cut): StoredCut {
  const sorted = [...cut].sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(sorted.map(([segment, offset]) => [segment, { offset: String(offset) }]));
}

function describeCut(cut: Cut): string {
  return Object.entries(offsetsOnly(cut))
    .map(([segment, { offset }]) => `segment ${segment} offset ${offset}`)
    .join(', ');
}

/** A source whose splits are the segments of a stream. */
export function segmentSource(settings: SegmentSourceSettings): Source {
  const { stream, start, end } = settings;
  const resolve = (cut: Cut | 'head' | 'tail'): Promise<Cut> | Cut => (typeof cut === 'string' ? stream[cut]() : cut);
  return {
    identity: STREAM_IDENTITY_PREFIX + stream.name,
    traits: {
      'the start (--input-startStreamCut or --input-startAtTail)':
        typeof start === 'string' ? `the ${start}` : describeCut(start),
    },
    connect: (firstStart) => stream.connect(firstStart),
    resolveStart: async () => storeCut(stream, await resolve(start)),
    ...(end && {
      endRequest: end === 'tail' ? end : JSON.stringify(offsetsOnly(end)),
      resolveEnd: async () => offsetsOnly(await (end === 'tail' ? stream.tail() : checkEndCut(stream, end))),
    }),
    ownerOf: segmentOwner,
    read: (context) => new SegmentScheduler(settings, context).items(),
  };
}
