import { type EventBatch, payloadBytes, selectEvents } from '@pravega-stream-tools/base';
import type { SourceItem } from '../../engine/source.ts';

/** The longest line that an event of this size makes. */
export function base64Length(bytes: number): number {
  return Math.ceil(bytes / 3) * 4;
}

/** The bytes that each line spells. */
export function decodeBase64Lines(lines: EventBatch): Pick<SourceItem, 'batch' | 'unreadable'> {
  const bytes = Buffer.allocUnsafe(payloadBytes(lines));
  const [starts, ends] = [new Uint32Array(lines.count), new Uint32Array(lines.count)];
  const [sound, broken]: [number[], number[]] = [[], []];
  for (let i = 0, at = 0; i < lines.count; i++) {
    const text = lines.bytes.toString('latin1', lines.starts[i], lines.ends[i]).trim();
    starts[i] = at;
    at += bytes.write(text, at, 'base64');
    ends[i] = at;
    // Node passes over what is not base64, so only the way back shows that nothing was lost.
    (bytes.toString('base64', starts[i], at) === text ? sound : broken).push(i);
  }
  const batch = { bytes, starts, ends, count: lines.count, locate: lines.locate };
  if (broken.length === 0) return { batch };
  const reason = 'the line is not base64 in the standard alphabet, with its padding';
  return { batch: selectEvents(batch, sound), unreadable: { events: selectEvents(lines, broken), reason } };
}
