import { PravegaClient, type Stream } from '@pravega-stream-tools/pravega';
import { afterAll } from 'vitest';
import { uniqueScope } from './server.ts';

type Events = readonly (string | Uint8Array)[];

export interface TestStream {
  readonly stream: Stream;
  /** The flags that make a job read it. */
  readonly flags: { readonly controller: string; readonly 'input-stream': string };
  append(...events: Events): Promise<void>;
}

export async function appendTo(stream: Stream, ...events: Events): Promise<void> {
  const writer = stream.writer();
  for (const event of events) await writer.write(Buffer.from(event), 'key');
  await writer.close();
}

/** Call it at the top of a test file. It gives new streams that hold the given events. */
export function useStreams(controller: string): (...events: Events) => Promise<TestStream> {
  const client = new PravegaClient({ controller });
  afterAll(() => client.close());
  return async (...events) => {
    const stream = client.stream(`${uniqueScope()}/events`);
    await stream.ensure();
    await appendTo(stream, ...events);
    return {
      stream,
      append: (...more) => appendTo(stream, ...more),
      flags: { controller, 'input-stream': `${stream}` },
    };
  };
}
