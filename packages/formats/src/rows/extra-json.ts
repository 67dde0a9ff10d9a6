import type { ByteBuffer } from '@pravega-stream-tools/base';
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE, SPACE } from '../json/ascii.ts';
import { skipColon, skipSpace, skipString, skipValue, skipValueByWords } from '../json/scanner.ts';
import type { Input } from './column.ts';

/**
 * Appends an event cut down to its leftovers, which keep their place and their spelling. In an array, null stands for
 * each element that has none. `event` is where the event's object begins.
 */
export function pushExtraJson({ bytes, view, end, leftovers }: Input, event: number, out: ByteBuffer): void {
  const wanted = leftovers.sortedStarts();
  let next = 0;

  function pushWithoutSpace(start: number, stop: number): void {
    if (bytes[start] !== OPEN_OBJECT && bytes[start] !== OPEN_ARRAY) {
      out.pushRange(view, start, stop);
      return;
    }
    for (let at = start; at < stop; ) {
      const after = bytes[at] === QUOTE ? skipString(bytes, at, end) : at + 1;
      if (bytes[at]! > SPACE) out.pushRange(view, at, after);
      at = after;
    }
  }

  function pushAround(start: number): void {
    const isObject = bytes[start] === OPEN_OBJECT;
    out.pushByte(bytes[start]!);
    const emptyLength = out.length;
    for (let at = start; at === start || bytes[at] === COMMA; ) {
      if (isObject && next === wanted.length) break;
      const member = skipSpace(bytes, at + 1, end);
      const keyEnd = isObject ? skipValueByWords(bytes, view, member, end, 0) : member;
      const value = isObject ? skipColon(bytes, keyEnd, end) : member;
      const valueEnd = skipValue(bytes, value, end);
      at = skipSpace(bytes, valueEnd, end);
      const hasLeftover = next < wanted.length && wanted[next]! < valueEnd;
      if (isObject && !hasLeftover) continue;
      if (out.length > emptyLength) out.pushByte(COMMA);
      if (isObject) {
        out.pushRange(view, member, keyEnd);
        out.pushByte(COLON);
      }
      if (!hasLeftover) {
        out.pushAscii('null');
      } else if (wanted[next] === value) {
        next++;
        pushWithoutSpace(value, valueEnd);
      } else {
        pushAround(value);
      }
    }
    out.pushByte(isObject ? CLOSE_OBJECT : CLOSE_ARRAY);
  }

  pushAround(event);
}
