import { ByteBuffer, batchOf, selectEvents } from '@pravega-stream-tools/base';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findEvery, pushLines } from '../../src/kernel/quick-lines.ts';

const NEWLINE = Buffer.from('\n');

function linesOf(batch) {
  const lines = new ByteBuffer();
  return { holdsNewline: pushLines(batch, lines), text: lines.contents() };
}

test('events of any size and any distance apart become lines', () => {
  const sizes = fc.oneof(
    { arbitrary: fc.nat(70), weight: 20 },
    fc.nat(9000),
    fc.constantFrom(262_143, 262_144, 262_145),
  );
  const property = fc.property(fc.array(fc.tuple(sizes, fc.boolean()), { maxLength: 60, size: 'max' }), (plan) => {
    // The events that are left out are newlines, which must not count.
    const events = plan.map(([size, isKept], i) => Buffer.alloc(size, isKept ? `event ${i}` : '\n'));
    const kept = plan.flatMap(([, isKept], i) => (isKept ? [i] : []));
    const { text, holdsNewline } = linesOf(selectEvents(batchOf(events), kept));
    return !holdsNewline && text.equals(Buffer.concat(kept.flatMap((i) => [events[i], NEWLINE])));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('events that overlap or go backwards still become lines', () => {
  const { text } = linesOf(selectEvents(batchOf(['one', 'two', 'three']), [2, 0, 0, 1]));
  expect(text.toString()).toBe('three\none\none\ntwo\n');
});

test('a newline is noticed wherever it stands in an event', () => {
  for (const size of [1, 16, 31, 32, 33, 64, 65, 100, 300_000]) {
    for (const at of size > 100 ? [0, size - 1] : Array(size).keys()) {
      const event = Buffer.alloc(size, 'x').fill('\n', at, at + 1);
      expect(linesOf(batchOf(['before', event, 'after'])).holdsNewline).toBe(true);
    }
  }
});

test.each([0, 1, 63, 64, 65, 131_072, 131_073, 400_001])('every line break is found in %i bytes', (length) => {
  for (const filling of ['\n', 'a\n\nbc', `${'x'.repeat(200)}\n`, 'none']) {
    const text = Buffer.alloc(length, filling);
    const found = [];
    findEvery(text, 0x0a, (offsets, base) => {
      for (const offset of offsets) found.push(base + offset);
    });
    expect(found.join()).toBe([...text.keys()].filter((at) => text[at] === 0x0a).join());
  }
});
