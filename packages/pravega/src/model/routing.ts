// Pravega places a routing key by the first word of MurmurHash3 x64 128 over the key's UTF-16 code units. This runs
// once an event, so the 64-bit words are pairs of 32-bit halves rather than bigints.

const SEED = 1741865571;

// Indexes of each word's high half in `words`. The low half follows it.
const H1 = 0;
const H2 = 2;
const K = 4;
const words = new Int32Array(6);

/** A hash block is eight code units. */
const BLOCK_UNITS = 8;
const shortKeyUnits = new Uint16Array(256);

/** Where a routing key falls in the key space, from 0 up to but not including 1. */
export function routingPosition(key: string): number {
  const units = unitsFor(key.length);
  for (let i = 0; i < key.length; i++) units[i] = key.charCodeAt(i);
  return hash(units, key.length);
}

/** The same for a key held as UTF-8 in `bytes[start, end)`. A short ASCII key allocates nothing. */
export function routingPositionOfUtf8(bytes: Buffer, start = 0, end: number = bytes.length): number {
  const units = unitsFor(end - start);
  for (let i = start; i < end; i++) {
    const byte = bytes[i]!;
    if (byte >= 0x80) return routingPosition(bytes.toString('utf8', start, end));
    units[i - start] = byte;
  }
  return hash(units, end - start);
}

function unitsFor(length: number): Uint16Array {
  return length + BLOCK_UNITS <= shortKeyUnits.length ? shortKeyUnits : new Uint16Array(length + BLOCK_UNITS);
}

function hash(units: Uint16Array, length: number): number {
  set(H1, 0, SEED);
  set(H2, 0, SEED);
  let at = 0;
  for (; at + BLOCK_UNITS <= length; at += BLOCK_UNITS) {
    mixIntoFirst(units, at);
    stir(H1, 27, H2, 0x52dce729);
    mixIntoSecond(units, at + 4);
    stir(H2, 31, H1, 0x38495ab5);
  }
  // Zeros mix to zero, so padding lets the tail be treated like a block.
  for (let i = length; i < at + BLOCK_UNITS; i++) units[i] = 0;
  mixIntoFirst(units, at);
  mixIntoSecond(units, at + 4);
  xor(H1, 0, length * 2);
  xor(H2, 0, length * 2);
  add(H1, words[H2]!, words[H2 + 1]!);
  add(H2, words[H1]!, words[H1 + 1]!);
  avalanche(H1);
  avalanche(H2);
  add(H1, words[H2]!, words[H2 + 1]!);
  return ((words[H1]! >>> 0) * 2 ** 20 + (words[H1 + 1]! >>> 12)) / 2 ** 52;
}

function mixIntoFirst(units: Uint16Array, at: number): void {
  load(units, at);
  multiply(K, 0x87c37b91 | 0, 0x114253d5);
  rotateLeft(K, 31);
  multiply(K, 0x4cf5ad43, 0x2745937f);
  xor(H1, words[K]!, words[K + 1]!);
}

function mixIntoSecond(units: Uint16Array, at: number): void {
  load(units, at);
  multiply(K, 0x4cf5ad43, 0x2745937f);
  // Swapping the halves rotates by 32 of the 33 bits.
  set(K, words[K + 1]!, words[K]!);
  rotateLeft(K, 1);
  multiply(K, 0x87c37b91 | 0, 0x114253d5);
  xor(H2, words[K]!, words[K + 1]!);
}

function stir(word: number, bits: number, other: number, constant: number): void {
  rotateLeft(word, bits);
  add(word, words[other]!, words[other + 1]!);
  multiply(word, 0, 5);
  add(word, 0, constant);
}

function avalanche(word: number): void {
  xor(word, 0, words[word]! >>> 1);
  multiply(word, 0xff51afd7 | 0, 0xed558ccd | 0);
  xor(word, 0, words[word]! >>> 1);
  multiply(word, 0xc4ceb9fe | 0, 0x1a85ec53);
  xor(word, 0, words[word]! >>> 1);
}

function load(units: Uint16Array, at: number): void {
  set(K, units[at + 2]! | (units[at + 3]! << 16), units[at]! | (units[at + 1]! << 16));
}

function set(word: number, high: number, low: number): void {
  words[word] = high;
  words[word + 1] = low;
}

function xor(word: number, high: number, low: number): void {
  set(word, words[word]! ^ high, words[word + 1]! ^ low);
}

function add(word: number, high: number, low: number): void {
  const sum = (words[word + 1]! + low) | 0;
  set(word, (words[word]! + high + (sum >>> 0 < low >>> 0 ? 1 : 0)) | 0, sum);
}

function multiply(word: number, high: number, low: number): void {
  const ownLow = words[word + 1]!;
  const productLow = Math.imul(ownLow, low);
  // The double's product is off by far less than 2^31, so rounding gives the exact carry.
  const carry = (((ownLow >>> 0) * (low >>> 0) - (productLow >>> 0)) / 2 ** 32 + 0.5) | 0;
  set(word, (carry + Math.imul(words[word]!, low) + Math.imul(ownLow, high)) | 0, productLow);
}

/** `bits` is from 1 to 31. */
function rotateLeft(word: number, bits: number): void {
  const high = words[word]!;
  const low = words[word + 1]!;
  set(word, (high << bits) | (low >>> (32 - bits)), (low << bits) | (high >>> (32 - bits)));
}
