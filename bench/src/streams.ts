import { open, readFile } from 'node:fs/promises';
import { EVENT_HEADER_BYTES, type Events, type PravegaClient, type Stream } from '@pravega-stream-tools/pravega';
import type { Dataset } from './dataset.ts';
import { SEGMENTS } from './workloads.ts';

const NEWLINE = 0x0a;
const BATCH_BYTES = 1024 * 1024;
/** A stuck server still answers keep-alives, so the client alone would wait for ever. */
const TRANSFER_TIMEOUT_MS = 180_000;

function* batchesOfLines(bytes: Buffer): Generator<Events> {
  for (let at = 0; at < bytes.length; ) {
    const [starts, ends]: [number[], number[]] = [[], []];
    for (const limit = Math.min(at + BATCH_BYTES, bytes.length); at < limit; at = ends.at(-1)! + 1) {
      starts.push(at);
      ends.push(bytes.indexOf(NEWLINE, at));
    }
    yield { bytes, starts: Uint32Array.from(starts), ends: Uint32Array.from(ends), count: starts.length };
  }
}

async function holds(stream: Stream, { bytes, events }: Dataset): Promise<boolean> {
  const stored = [...(await stream.tailCut()).offsets.values()].reduce((sum, length) => sum + length, 0n);
  return Number(stored) === bytes + events * (EVENT_HEADER_BYTES - 1);
}

/** Puts each of the dataset's files into a segment of its own, unless the stream holds them already. */
export async function loadStream(stream: Stream, dataset: Dataset): Promise<void> {
  if (await stream.exists()) {
    if (await holds(stream, dataset)) return;
    await deleteStream(stream);
  }
  await stream.ensure({ scaling: { type: 'fixed', minNumSegments: SEGMENTS } });
  const writer = stream.writer({ signal: AbortSignal.timeout(TRANSFER_TIMEOUT_MS) });
  for (const [segment, file] of dataset.files.entries()) {
    for (const batch of batchesOfLines(await readFile(file))) {
      await writer.writeBatch(batch, new Float64Array(batch.count).fill((segment + 0.5) / SEGMENTS));
    }
  }
  await writer.close();
}

/** Writes a stream's events to a file, one a line. */
export async function saveStream(stream: Stream, path: string): Promise<void> {
  const range = { to: await stream.tailCut(), signal: AbortSignal.timeout(TRANSFER_TIMEOUT_MS) };
  const file = await open(path, 'w');
  try {
    for await (const { bytes, starts, ends, count } of stream.read(range)) {
      const lines = Buffer.from(bytes);
      let length = 0;
      for (let i = 0; i < count; i++) {
        lines.copyWithin(length, starts[i]!, ends[i]);
        length += ends[i]! - starts[i]!;
        lines[length++] = NEWLINE;
      }
      await file.writeFile(lines.subarray(0, length));
    }
  } finally {
    await file.close();
  }
}

export async function deleteStream(stream: Stream): Promise<void> {
  await stream.seal();
  await stream.delete();
}

/** Frees the server's heap of a scope's events. Pravega's own streams go with the streams that they belong to. */
export async function emptyScope(client: PravegaClient, scope: string): Promise<void> {
  for (const stream of await client.listStreams(scope)) {
    if (!stream.startsWith('_')) await deleteStream(client.stream({ scope, stream }));
  }
}
