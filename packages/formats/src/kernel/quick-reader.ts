import type { EventBatch } from '@pravega-stream-tools/base';
import { powersHigh, powersLow } from '../json/doubles.ts';
import { EventWindow, WINDOW_BYTES, WINDOW_EVENTS } from './event-window.ts';
import { type Address, Kernel } from './kernel.ts';
import { KINDS, type Shape, WIDTHS } from './shape.ts';

/** An array's element takes at least two bytes, with its comma. */
const MAX_ELEMENTS = WINDOW_BYTES / 2 + WINDOW_EVENTS;
/** Room in a text column for defaults and for the repeats of flattening. */
const SPARE_TEXT_BYTES = 1024 * 1024;
/** A shape whose columns could take more is left to the general path. */
const MAX_COLUMN_BYTES = 128 * 1024 * 1024;
/** A call that is cut short before this many events cost more than it saved, so the next ones are put off. */
const SHORT_RUN = 8;
const MAX_REST = 256;

/** Where the kernel keeps one shape's slots. */
export interface ColumnAddresses {
  readonly column: Address;
  readonly values: Address;
  readonly ends: Address;
  readonly present: Address;
  readonly names: Address;
}

class TooWide extends Error {}

/**
 * The fast path for JSON: it has the kernel read runs of usual events into columns. It declines all other events, good
 * or bad, so the caller needs a general path, and that alone decides what is wrong with an event.
 */
export class QuickReader {
  readonly kernel = new Kernel();
  /** Whether the last run ended at an event that was declined, which may have left slots behind. */
  wasCutShort = false;
  private readonly addresses = new Map<Shape, ColumnAddresses>();
  private readonly window = new EventWindow(this.kernel);
  private readonly root: Address;
  private columnBytes = 0;
  /** Events to decline unseen, now and after the next short run. */
  private rest = 0;
  private nextRest = 0;

  /** Undefined when the record is too wide. */
  static create(record: Shape): QuickReader | undefined {
    try {
      return new QuickReader(record);
    } catch (error) {
      if (error instanceof TooWide) return undefined;
      throw error;
    }
  }

  private constructor(record: Shape) {
    const { kernel } = this;
    kernel.write(kernel.call.POWERS_HIGH.value, powersHigh);
    kernel.write(kernel.call.POWERS_LOW.value, powersLow);
    const flattens = record.children!.some(({ shape }) => shape.kind === 'spread');
    this.root = this.addColumn(record, flattens ? MAX_ELEMENTS : WINDOW_EVENTS, flattens);
  }

  addressesOf(shape: Shape): ColumnAddresses {
    return this.addresses.get(shape)!;
  }

  /** How many keys that name no column the events of the last run had. */
  get otherKeys(): number {
    return this.kernel.wordAt(this.kernel.call.OTHER_KEYS.value);
  }

  /** Has it decline objects of this record that have a key that it was not told of, or that have no field at all. */
  watch(record: Shape, declinesOthers: boolean, declinesFieldless: boolean): void {
    this.kernel.call.watchNames(this.addressesOf(record).names, declinesOthers, declinesFieldless);
  }

  /** Tells it of a key to skip. A record has room for 128. */
  passOver(record: Shape, key: string): void {
    this.addName(this.addressesOf(record).names, key, 0);
  }

  /** Replaces the columns' contents with the events from `from` on, and counts them. 0 declines the event at `from`. */
  read(batch: EventBatch, from: number): number {
    if (this.rest > 0) {
      this.rest--;
      return 0;
    }
    const { origin, starts, ends, count: offered } = this.window.hold(batch, from);
    if (offered === 0) return 0;
    const taken = this.kernel.call.readEvents(this.root, origin, starts, ends, offered);
    this.wasCutShort = taken < offered;
    if (this.wasCutShort && taken < SHORT_RUN) {
      this.rest = this.nextRest;
      this.nextRest = Math.min(MAX_REST, this.nextRest * 2 + 1);
    } else {
      this.nextRest = 0;
    }
    return taken;
  }

  /** `isCopied` says that its values may be defaults or repeats, which do not come from the window. */
  private addColumn(shape: Shape, slots: number, isCopied: boolean): Address {
    const { kernel } = this;
    const { kind, children = [] } = shape;
    const width = WIDTHS[kind] ?? 0;
    const spareText = kind === 'text' && isCopied ? SPARE_TEXT_BYTES : 0;
    const variesInSize = kind === 'text' || kind === 'key';
    const values = this.reserve(variesInSize ? WINDOW_BYTES + spareText : slots * width);
    const ends = this.reserve(variesInSize || kind === 'list' ? slots * 4 : 0);
    const present = this.reserve(shape.isNullable ? slots : 0);
    const column = kernel.call.newColumn(KINDS.indexOf(kind), width, values, ends, present, spareText);

    const keys = children.map(({ shape: child, keys = [], whenAbsent }) => {
      const childSlots = kind === 'record' ? slots : MAX_ELEMENTS;
      const address = this.addColumn(child, childSlots, isCopied || whenAbsent !== undefined);
      kernel.call.addChild(column, address, whenAbsent ? kernel.store(whenAbsent) : 0, whenAbsent?.length ?? 0);
      return keys.map((key) => [key, address] as const);
    });
    // A field's name goes before another's alias.
    const fields = [...keys.flatMap((names) => names.slice(0, 1)), ...keys.flatMap((names) => names.slice(1))];
    const names = this.addNames(kind === 'record' ? fields : shape.symbols?.map((symbol) => [symbol, 0] as const));
    kernel.call.setNames(column, names, this.addNames(shape.wrappers?.map((key) => [key, 0])));
    this.addresses.set(shape, { column, values, ends, present, names });
    return column;
  }

  private addNames(entries: readonly (readonly [name: string, column: Address])[] | undefined): Address {
    if (!entries) return 0;
    const names = this.kernel.call.newNames(entries.length);
    for (const [name, column] of entries) this.addName(names, name, column);
    return names;
  }

  private addName(names: Address, name: string, column: Address): void {
    const { kernel } = this;
    kernel.call.addName(names, kernel.store(Buffer.from(name)), Buffer.byteLength(name), column);
  }

  private reserve(size: number): Address {
    this.columnBytes += size;
    if (this.columnBytes > MAX_COLUMN_BYTES) throw new TooWide();
    return size === 0 ? 0 : this.kernel.allocate(size);
  }
}
