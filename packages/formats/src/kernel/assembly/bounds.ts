/** Finds the least and the greatest of values laid out as in pages.ts, and writes their indexes as two words at `to`. */
import { byteAt, sharedLength } from './bytes';

/** False when a value is NaN. */
export function boundNumbers(values: usize, width: usize, isFloat: bool, count: usize, to: usize): bool {
  if (isFloat) return width == 8 ? findBounds<f64>(values, count, to) : findBounds<f32>(values, count, to);
  if (width == 1) return findBounds<u8>(values, count, to);
  return width == 8 ? findBounds<i64>(values, count, to) : findBounds<i32>(values, count, to);
}

function findBounds<T extends number>(values: usize, count: usize, to: usize): bool {
  let least = load<T>(values);
  let greatest = least;
  store<u64>(to, 0);
  for (let i: usize = 0; i < count; i++) {
    const value = load<T>(values + i * sizeof<T>());
    if (isFloat<T>() && value != value) return false;
    if (value < least) {
      least = value;
      store<u32>(to, i);
    } else if (value > greatest) {
      greatest = value;
      store<u32>(to, i, 4);
    }
  }
  return true;
}

export function boundTexts(values: usize, offsets: usize, count: usize, to: usize): void {
  let least = offsets;
  let greatest = offsets;
  let lowest = prefixOf(values, least);
  let highest = lowest;
  for (let at = offsets + 4, end = offsets + count * 4; at < end; at += 4) {
    const prefix = prefixOf(values, at);
    if (prefix > lowest && prefix < highest) continue;
    if (isBefore(values, at, least)) {
      least = at;
      lowest = prefix;
    } else if (isBefore(values, greatest, at)) {
      greatest = at;
      highest = prefix;
    }
  }
  store<u32>(to, (least - offsets) >> 2);
  store<u32>(to, (greatest - offsets) >> 2, 4);
}

/** The first two bytes of a text as a number, with zeros where it has none. Most comparisons need no more. */
@inline
function prefixOf(values: usize, offset: usize): u32 {
  const start = load<u32>(offset);
  const bytes = <u32>load<u16>(values + start) & ((1 << (min(2, load<u32>(offset, 4) - start) * 8)) - 1);
  return ((bytes & 0xff) << 8) | (bytes >> 8);
}

/** Compares two texts, each given by the address of its offset, as unsigned bytes. */
@inline
function isBefore(values: usize, one: usize, other: usize): bool {
  const oneText = values + load<u32>(one);
  const otherText = values + load<u32>(other);
  const oneLength = load<u32>(one, 4) - load<u32>(one);
  const otherLength = load<u32>(other, 4) - load<u32>(other);
  const length = <usize>min(oneLength, otherLength);
  const shared = sharedLength(oneText, otherText, length);
  return shared < length ? byteAt(oneText + shared) < byteAt(otherText + shared) : oneLength < otherLength;
}
