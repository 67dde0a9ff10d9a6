import { setTimeout as sleep } from 'node:timers/promises';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import { uniqueScope } from '../pravega/server.ts';

/** The Avro schema of a feed's events, as `--avroSchema` takes it. */
export const FEED_SCHEMA = Buffer.from(
  JSON.stringify({
    type: 'record',
    name: 'FeedEvent',
    fields: [
      { name: 'key', type: 'int' },
      { name: 'sequence', type: 'int' },
      { name: 'data', type: 'string' },
    ],
  }),
).toString('base64');

export interface FeedEvent {
  readonly key: number;
  /** Counts each key's events from 0. */
  readonly sequence: number;
  readonly data: string;
}

export function feedEvent(key: number, sequence: number): FeedEvent {
  return { key, sequence, data: `é${key}/${sequence}`.repeat(1 + ((key + sequence) % 5)) };
}

/** What a feed wrote: the same number of events for each key. */
export interface Written {
  readonly keys: number;
  readonly eventsPerKey: number;
}

export interface Feed {
  /** `scope/stream` */
  readonly stream: string;
  /** The flags that make a job read it. */
  readonly flags: { readonly controller: string; readonly 'input-stream': string };
  /** Replaces all open segments while the writing goes on. */
  scaleTo(segments: number): Promise<void>;
  /** Stops writing once all is stored. Calling it again gives the same answer. */
  stop(): Promise<Written>;
}

/** Creates a stream in a new scope, and writes one JSON event for each key at every tick until stopped. */
export async function startFeed(controller: string, { segments = 2, keys = 16, tickMs = 50 } = {}): Promise<Feed> {
  const client = new PravegaClient({ controller });
  const name = { scope: uniqueScope(), stream: 'events' };
  const stream = client.stream(name);
  // The fewest segments that a stream may have is 1, so that it can be scaled to any number.
  await stream.ensure({ scaling: { type: 'fixed', minNumSegments: 1 } });
  if (segments > 1) await stream.scaleTo(segments);

  let isStopping = false;
  async function write(): Promise<Written> {
    try {
      const writer = stream.writer();
      let sequence = 0;
      for (; !isStopping; sequence++) {
        for (let key = 0; key < keys; key++) {
          await writer.write(Buffer.from(JSON.stringify(feedEvent(key, sequence))), `${key}`);
        }
        await sleep(tickMs);
      }
      await writer.close();
      return { keys, eventsPerKey: sequence };
    } finally {
      await client.close();
    }
  }
  const written = write();
  written.catch(() => {});

  const text = `${name.scope}/${name.stream}`;
  return {
    stream: text,
    flags: { controller, 'input-stream': text },
    scaleTo: (count) => stream.scaleTo(count),
    stop() {
      isStopping = true;
      return written;
    },
  };
}
