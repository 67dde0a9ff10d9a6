import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_LEDGER_RANGES, PartLedger } from '../../src/sinks/files/part-ledger.ts';
import { partPath } from '../../src/sinks/files/part-names.ts';

const part = (folder: string, number: number, subtask = 0, suffix = '') => ({
  folder,
  prefix: 'part',
  subtask,
  number,
  suffix,
});

test('changes merged in any order, or twice, list exactly the files that were added', () => {
  const parts = fc
    .tuple(fc.constantFrom('', 'a', 'a/b'), fc.nat(20), fc.nat(1), fc.constantFrom('', '.gz'))
    .map((fields) => part(...fields));
  fc.assert(
    fc.property(fc.array(fc.array(parts, { minLength: 1, maxLength: 30 })), (checkpoints) => {
      const [ledger, merged] = [new PartLedger(), new PartLedger()];
      const changes = checkpoints.map((added) => {
        for (const each of added) ledger.add(each);
        return ledger.takeChanges()!;
      });
      for (const bytes of [...changes.toReversed(), ...changes.slice(1)]) merged.merge(bytes);
      const expected = [...new Set(checkpoints.flat().map(partPath))].sort();
      expect([...merged.listed('part')].map(partPath).sort()).toEqual(expected);
      expect(merged.nextNumber(0)).toBe(ledger.nextNumber(0));
      expect(ledger.takeChanges()).toBeUndefined();
    }),
    { seed: 1 },
  );
});

test('a run of files in one folder takes one range, and a neighbour is not claimed', () => {
  const ledger = new PartLedger();
  for (let number = 5; number < 5000; number++) ledger.add(part('hour', number));
  expect(ledger.snapshot().length).toBeLessThan(100);
  expect(ledger.ownership(part('hour', 77))).toBe('ours');
  for (const other of [part('hour', 4), part('other', 77), part('hour', 77, 1), part('hour', 77, 0, '.gz')]) {
    expect(ledger.ownership(other)).toBe('foreign');
  }
});

test('past its bound the ledger presumes the oldest files, also after a restore', () => {
  const [ledger, restored] = [new PartLedger(), new PartLedger()];
  const last = 3 * MAX_LEDGER_RANGES;
  for (let number = 10; number <= last; number++) {
    ledger.add(part(`hour-${number}`, number));
    restored.merge(ledger.takeChanges()!);
  }
  expect([...restored.listed('part')].length).toBeLessThanOrEqual(MAX_LEDGER_RANGES);
  const ownership = [9, 10, last].map((number) => restored.ownership(part(`hour-${number}`, number)));
  expect(ownership).toEqual(['foreign', 'presumed', 'ours']);
  expect(restored.nextNumber(0)).toBe(last + 1);
});

test('a format from the future is refused', () => {
  expect(() => new PartLedger().merge(Uint8Array.of(2))).toThrow('format 2');
});
