import { uniqueScope } from '@pravega-stream-tools/testkit';
import { eventsOf, PravegaClient } from '../src/index.ts';

/** A client and a new stream. `retries` collects the errors that the client reports. */
export async function openStream({ onTestFinished }, controller, { segments = 1, ...options } = {}) {
  const retries = [];
  const client = new PravegaClient({ controller, onRetry: ({ error }) => retries.push(error), ...options });
  onTestFinished(() => client.close());
  const stream = client.stream({ scope: uniqueScope(), stream: 'events' });
  await stream.ensure({ scaling: { type: 'fixed', minNumSegments: segments } });
  // Nothing scales a stream below its policy's minimum, and a fixed policy would scale it at once.
  const scaling = { type: 'data-rate', minNumSegments: 1, targetRate: 1e9, scaleFactor: 2 };
  if (segments > 1) await stream.update({ scaling });
  return { client, stream, retries };
}

/** The same through a proxy, with `direct` as a handle on the stream that no fault reaches. */
export async function openProxiedStream(context, pravega, options) {
  const proxy = await pravega.proxy();
  const bystander = new PravegaClient({ controller: pravega.controllerUri });
  context.onTestFinished(() => {
    bystander.close();
    return proxy.close();
  });
  const opened = await openStream(context, proxy.controllerUri, options);
  return { ...opened, proxy, direct: bystander.stream(opened.stream.name) };
}

export async function writeAll(stream, events, key = 'key') {
  const writer = stream.writer();
  for (const event of events) await writer.write(event, key);
  await writer.close();
}

export async function collect(batches) {
  const events = [];
  for await (const batch of batches) for (const event of eventsOf(batch)) events.push(event);
  return events;
}

export async function texts(batches) {
  return (await collect(batches)).map(String);
}

export async function textsToTail(stream) {
  return texts(stream.read({ to: await stream.tailCut() }));
}

export const KEYS = Array.from({ length: 16 }, (_, i) => `key-${i}`);

/** Writes `key:n` for every key and each n from `from` up to `to`. */
export async function writeRounds(writer, from, to) {
  for (let n = from; n < to; n++) for (const key of KEYS) await writer.write(`${key}:${n}`, key);
}

export function countersByKey(events) {
  const counters = {};
  for (const [key, n] of events.map((event) => event.split(':'))) {
    counters[key] ??= [];
    counters[key].push(Number(n));
  }
  return counters;
}

/** What `countersByKey` gives when each event of `writeRounds` came once and in order. */
export function rounds(from, to) {
  return Object.fromEntries(KEYS.map((key) => [key, Array.from({ length: to - from }, (_, i) => from + i)]));
}

export function batchOf(events) {
  const buffers = events.map((event) => Buffer.from(event));
  let end = 0;
  const ends = Uint32Array.from(buffers, (buffer) => (end += buffer.length));
  const starts = ends.map((each, i) => each - buffers[i].length);
  return { bytes: Buffer.concat(buffers), starts, ends, count: buffers.length };
}

export function framed(...events) {
  return Buffer.concat(
    events.flatMap((event) => {
      const header = Buffer.alloc(8);
      header.writeInt32BE(Buffer.byteLength(event), 4);
      return [header, Buffer.from(event)];
    }),
  );
}
