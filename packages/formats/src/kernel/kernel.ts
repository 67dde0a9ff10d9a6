import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** An offset in the kernel's memory. 0 stands for none. */
export type Address = number;
/** WebAssembly's boolean. */
type Flag = 0 | 1;

/** What assembly/index.ts exports. Each function is explained there. */
export interface KernelExports {
  readonly memory: { readonly buffer: ArrayBuffer };
  readonly POWERS_HIGH: { readonly value: Address };
  readonly POWERS_LOW: { readonly value: Address };
  readonly OTHER_KEYS: { readonly value: Address };
  allocate(size: number): Address;
  shiftOffsets(offsets: Address, count: number, shift: number): void;

  countInOrder(starts: Address, ends: Address, count: number, limit: number): number;
  joinLines(origin: Address, starts: Address, ends: Address, count: number, to: Address, found: Address): Address;
  findBytes(text: Address, length: number, byte: number, to: Address): number;

  newNames(count: number): Address;
  addName(names: Address, text: Address, length: number, column: Address): void;
  watchNames(names: Address, declinesOthers: boolean, declinesFieldless: boolean): void;
  newColumn(kind: number, width: number, values: Address, ends: Address, present: Address, spareText: number): Address;
  setNames(column: Address, names: Address, wrappers: Address): void;
  addChild(parent: Address, child: Address, absentJson: Address, absentLength: number): void;
  readEvents(root: Address, origin: Address, starts: Address, ends: Address, count: number): number;
  joinKeys(root: Address, count: number, to: Address, ends: Address, hashes: Address, seed: number): void;
  slotCount(column: Address): number;
  valueBytes(column: Address): number;

  dropNulls(present: Address, count: number, width: number, from: Address, to: Address): number;
  startDictionary(slots: Address, bits: number, entries: Address, offsets: Address, room: number, seed: number): void;
  indexNumbers(values: Address, width: number, count: number, indexes: Address): Flag;
  indexTexts(values: Address, offsets: Address, count: number, indexes: Address): Flag;
  dictionarySize(): number;
  boundNumbers(values: Address, width: number, isFloat: boolean, count: number, to: Address): Flag;
  boundTexts(values: Address, offsets: Address, count: number, to: Address): void;
  writeLevels(present: Address, count: number, presentCount: number, to: Address): Address;
  writeBits(flags: Address, count: number, to: Address): Address;
  writeTexts(values: Address, offsets: Address, count: number, to: Address): Address;
  writeIndexes(indexes: Address, count: number, bits: number, to: Address): Address;
  compress(from: Address, length: number, to: Address): Address;
}

/** Node's own types leave this global out. */
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { readonly exports: KernelExports };
};

let compiled: object | undefined;

/** An instance of the WebAssembly kernel. Its memory is its own, and only the pages that get written take any room. */
export class Kernel {
  readonly call: KernelExports;
  private memory: Buffer = Buffer.alloc(0);

  constructor() {
    compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve('../../dist/kernel.wasm')));
    this.call = new WebAssembly.Instance(compiled).exports;
  }

  /** The whole memory. When that grows, its earlier views become empty. */
  get bytes(): Buffer {
    if (this.memory.length === 0) this.memory = Buffer.from(this.call.memory.buffer);
    return this.memory;
  }

  /** Zeroed, aligned to sixteen bytes, and kept for as long as the instance is. */
  allocate(size: number): Address {
    return this.call.allocate(size);
  }

  /** A copy of `bytes`, with a zero byte after it. */
  store(bytes: Uint8Array): Address {
    const address = this.allocate(bytes.length + 1);
    this.bytes.set(bytes, address);
    return address;
  }

  write(address: Address, { buffer, byteOffset, byteLength }: ArrayBufferView): void {
    this.bytes.set(new Uint8Array(buffer, byteOffset, byteLength), address);
  }

  /** A view, good until the kernel next writes there or allocates. */
  slice(address: Address, length: number): Uint8Array {
    return new Uint8Array(this.bytes.buffer, address, length);
  }

  wordAt(address: Address): number {
    return this.bytes.readUInt32LE(address);
  }
}
