import { Readable } from 'node:stream';
import type { PutObjectCommand } from '@aws-sdk/client-s3';

/**
 * Makes a write send its headers alone. When the server asks for the body, `hold` is called, and the body follows once
 * that resolves. The request is signed by then, so to the server it is an ordinary write from a slow client.
 */
export function holdBody(command: PutObjectCommand, hold: () => Promise<void>): void {
  async function* later(body: unknown): AsyncGenerator<unknown> {
    await hold();
    yield body;
  }
  command.middlewareStack.add(
    (next) => (args) => {
      const request = args.request as { headers: Record<string, string>; body: unknown };
      request.headers.Expect = '100-continue';
      request.body = Readable.from(later(request.body));
      return next(args);
    },
    { step: 'deserialize' },
  );
}
