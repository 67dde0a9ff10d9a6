import type { Reporter } from '@pravega-stream-tools/base';
import { skipSpace, skipString } from '../json/scanner.ts';
import { hasHalfPair, stringAt } from '../json/strings.ts';
import { EXTRA_FIELD } from '../schema/types.ts';
import type { Column, Input } from './column.ts';
import { MISFIT, OUTRANKED } from './leftovers.ts';
import type { QuickRows } from './quick-rows.ts';
import type { RecordColumn } from './record-column.ts';

export type UnknownFieldsMode = 'ignore' | 'keep' | 'add' | 'reject';

/** So many fields get a warning of each kind. The kernel has room to pass over 128. */
export const MAX_FIELDS_WARNED_OF = 100;
const MAX_KEY_LENGTH_SHOWN = 100;
/** An event with a longer unknown key takes the slow way each time, so that the key need not be held. */
const MAX_KEY_LENGTH_HELD = 1024;

/** The key of a leftover that names no field. */
export function unknownKeyOf({ bytes, end, leftovers }: Input, index: number): string {
  const key = skipSpace(bytes, skipSpace(bytes, leftovers.keyOf(index), end) + 1, end);
  return stringAt(bytes, key, skipString(bytes, key, end));
}

function quotedPath(record: Column, key: string): string {
  const shown = key.length > MAX_KEY_LENGTH_SHOWN ? `${key.slice(0, MAX_KEY_LENGTH_SHOWN)}…` : key;
  return JSON.stringify(record.path === '' ? shown : `${record.path}.${shown}`);
}

/** Why `reject` makes a dead letter of an event with leftovers. */
export function unknownFieldReason(input: Input): string {
  const path = quotedPath(input.leftovers.ownerOf(0), unknownKeyOf(input, 0));
  return `field ${path} is not in the schema, and --unknownFields is reject`;
}

/** Counts the leftovers of the events that were written, and tells the operator of each new kind. */
export class LeftoverReport {
  private unknownKeys = 0;
  private misfits = 0;
  private readonly quick: QuickRows | undefined;
  private readonly isIgnoring: boolean;
  private warnsOfFieldless: boolean;
  private readonly ignoredPaths = new Set<string>();
  private readonly misfitPaths: Set<string>;

  /** The versions of a growing schema share `misfitPaths`, so that each is warned of once. */
  constructor(mode: UnknownFieldsMode, quick: QuickRows | undefined, misfitPaths = new Set<string>()) {
    this.quick = quick;
    this.isIgnoring = mode === 'ignore';
    this.warnsOfFieldless = mode !== 'add';
    this.misfitPaths = misfitPaths;
    this.instructKernel();
  }

  addUnknownKeys(count: number): void {
    this.unknownKeys += count;
  }

  /** After the general path has read an event into `root`. */
  addEvent(input: Input, root: RecordColumn, { log }: Reporter): void {
    if (root.filled === 0 && this.warnsOfFieldless) {
      this.warnsOfFieldless = false;
      this.instructKernel();
      log.warn(
        'An event has none of the fields of the schema, so its row holds only nulls and defaults. Check that the ' +
          'schema is for these events, and that they are not inside an envelope.',
        { code: 'no-known-field' },
      );
    }
    const { leftovers } = input;
    for (let i = 0; i < leftovers.count; i++) {
      const key = leftovers.keyOf(i);
      if (key === MISFIT) this.addMisfit(leftovers.ownerOf(i), log);
      else if (key !== OUTRANKED) this.unknownKeys++;
      if (key >= 0 && this.isIgnoring && this.ignoredPaths.size < MAX_FIELDS_WARNED_OF) {
        this.warnOfIgnored(leftovers.ownerOf(i) as RecordColumn, unknownKeyOf(input, i), log);
      }
    }
  }

  flush({ count }: Reporter): void {
    if (this.unknownKeys > 0) count('unknownFields', this.unknownKeys);
    if (this.misfits > 0) count('misfitValues', this.misfits);
    this.unknownKeys = this.misfits = 0;
  }

  private instructKernel(): void {
    this.quick?.watch(!this.isIgnoring || this.ignoredPaths.size < MAX_FIELDS_WARNED_OF, this.warnsOfFieldless);
  }

  private warnOfIgnored(record: RecordColumn, key: string, log: Reporter['log']): void {
    const path = quotedPath(record, key);
    // The branches of a union share a path.
    const identity = `${record.typeName} ${record.path} ${key.slice(0, MAX_KEY_LENGTH_HELD)}`;
    if (this.ignoredPaths.has(identity)) return;
    this.ignoredPaths.add(identity);
    // As bytes, half a surrogate pair would pass for another key.
    if (key.length <= MAX_KEY_LENGTH_HELD && !hasHalfPair(key)) {
      record.passOver(key);
      this.quick?.passOver(record, key);
    }
    const isLast = this.ignoredPaths.size === MAX_FIELDS_WARNED_OF;
    if (isLast) this.instructKernel();
    log.warn(
      `The field ${path} is not in the schema, so its values are dropped. To keep them, use --unknownFields keep or add.` +
        (isLast ? ` After these ${MAX_FIELDS_WARNED_OF} fields, others are only counted.` : ''),
      { code: 'unknown-field' },
    );
  }

  private addMisfit({ path, expects }: Column, log: Reporter['log']): void {
    this.misfits++;
    if (this.misfitPaths.size === MAX_FIELDS_WARNED_OF || this.misfitPaths.has(path)) return;
    this.misfitPaths.add(path);
    log.warn(
      `A value of the field "${path}" does not fit: it must be ${expects}. Such values go to ${EXTRA_FIELD}, and the column is null.`,
      {
        code: 'misfit-value',
      },
    );
  }
}
