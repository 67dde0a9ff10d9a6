import { definePipeline, runJob, sink, source } from 'pravega-stream-tools';
import { expect, test } from 'vitest';
import { describeMission, detailsCodec, toMessages } from '../missions.ts';

test('known missions become protobuf messages, and an unknown one a dead letter', async () => {
  const [messages, lines, letters] = [sink.collect(), sink.collect(), sink.collect()];
  const pipeline = definePipeline({
    name: 'missions',
    build({ read, sendDeadLettersTo }) {
      const encoded = toMessages(read(source.elements(['Rosetta', 'Nautilus', ' Hayabusa2 '])));
      encoded.to(messages);
      encoded.decode(detailsCodec).map(describeMission).to(lines);
      sendDeadLettersTo(letters);
    },
  });
  await runJob(pipeline);

  expect(messages.values[0].toString('latin1')).toBe('\x0a\x07Rosetta\x12\x03ESA\x18\xd4\x0f\x20\xe0\x0f');
  expect(lines.values).toEqual(['Rosetta: ESA, 2004 to 2016', 'Hayabusa2: JAXA, 2014 to now']);
  expect(letters.values.map((letter) => JSON.parse(letter).reason)).toEqual([
    'step 2 (map) failed: there is no mission called Nautilus in the catalogue',
  ]);
});
