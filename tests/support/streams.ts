import { readFile } from 'node:fs/promises';
import { PravegaClient } from '@pravega-stream-tools/pravega';
import { partFilesBySubtask, uniqueScope } from '@pravega-stream-tools/testkit';
import { afterAll } from 'vitest';

/** Call it at the top of a test file. It gives new streams, each with the flags that make a job read it. */
export function useStreams(controller) {
  const client = new PravegaClient({ controller });
  afterAll(() => client.close());
  return async (...events) => {
    const stream = client.stream(`${uniqueScope()}/events`);
    await stream.ensure();
    const append = async (...more) => {
      const writer = stream.writer();
      for (const event of more) await writer.write(Buffer.from(event), 'key');
      await writer.close();
    };
    await append(...events);
    return { stream, append, flags: { controller, 'input-stream': `${stream}` } };
  };
}

/** The lines of a text output: subtask after subtask, file after file. */
export async function linesIn(folder) {
  const files = (await partFilesBySubtask(folder)).flat();
  const texts = await Promise.all(files.map((file) => readFile(file, 'utf8')));
  return texts.join('').split('\n').slice(0, -1);
}
