import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { buffer, text } from 'node:stream/consumers';
import { compileJava, javaCommand, pravegaJars } from '@pravega-stream-tools/standalone';

/** The Java client retries for ever, so a call to a server that has gone needs an end. */
const TIMEOUT_MS = 170_000;

export interface KeyedEvent {
  readonly key: string;
  readonly data: Uint8Array | string;
}

export interface StoredEvent {
  /** The creation epoch in the high 32 bits, and the segment's number in the low ones. */
  readonly segmentId: bigint;
  readonly data: Buffer;
}

/** Streams are named `scope/stream`. Each call starts a JVM, which costs a second or two of CPU. */
export interface JavaClient {
  /** Creates the scope and the stream if they are missing, with a fixed number of segments. */
  write(stream: string, events: readonly KeyedEvent[], options?: { segments?: number }): Promise<void>;
  /** Everything from the head to the present tail, a segment at a time and predecessors first. */
  read(stream: string): Promise<StoredEvent[]>;
}

export function javaClient(controllerUri: string): JavaClient {
  return {
    async write(stream, events, { segments = 1 } = {}) {
      const fields = events.flatMap(({ key, data }) => [Buffer.from(key, 'utf16le'), Buffer.from(data)]);
      const input = Buffer.concat([int32(events.length), ...fields.flatMap((field) => [int32(field.length), field])]);
      await run(['write', controllerUri, stream, String(segments)], input);
    },
    async read(stream) {
      const output = await run(['read', controllerUri, stream]);
      const events: StoredEvent[] = [];
      for (let offset = 0; offset < output.length; ) {
        const start = offset + 12;
        const end = start + output.readInt32BE(offset + 8);
        events.push({ segmentId: output.readBigInt64BE(offset), data: output.subarray(start, end) });
        offset = end;
      }
      return events;
    },
  };
}

async function run(args: readonly string[], input?: Buffer): Promise<Buffer> {
  const source = await readFile(new URL('JavaClient.java', import.meta.url), 'utf8');
  const classPath = await compileJava('JavaClient', source, (await pravegaJars()).classPath);
  const logging = `-Dlogback.configurationFile=${new URL('java-client-log.xml', import.meta.url)}`;
  const child = spawn(...javaCommand([logging, '-cp', classPath, 'JavaClient', ...args]), {
    env: {},
    timeout: TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  // A client that fails before reading its input says why on stderr.
  child.stdin.on('error', () => {}).end(input);
  const [output, errors, [code]] = await Promise.all([buffer(child.stdout), text(child.stderr), once(child, 'close')]);
  if (code !== 0) throw new Error(`The Java client failed to ${args.join(' ')}:\n${errors}`);
  return output;
}

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}
