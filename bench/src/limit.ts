// The least that a job can do: read a stream's segments and, given a second stream, append the events to it.
// Arguments: controller, stream, the number of events that it holds, and optionally the stream to append to.
import { PravegaClient } from '@pravega-stream-tools/pravega';

const [controller, input, expected, output] = process.argv.slice(2);
const client = new PravegaClient({ controller: controller! });
const stream = client.stream(input!);
const copy = output === undefined ? undefined : client.stream(output);
await copy?.ensure();
const writer = copy?.writer();

let events = 0;
const reading = [...(await stream.tailCut()).offsets].map(async ([segment, endOffset]) => {
  for await (const batch of stream.readSegment(segment, { offset: 0n, endOffset })) {
    events += batch.count;
    await writer?.writeBatch(batch, '');
    batch.recycle();
  }
});
await Promise.all(reading);
await writer?.close();
client.close();
if (events !== Number(expected)) throw new Error(`Read ${events} events, not ${expected}.`);
