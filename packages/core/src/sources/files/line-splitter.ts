import { RETURN } from '../../json/ascii.ts';
import { skipSpace } from '../../json/index.ts';
import { OffsetList, type Splitter } from './splitter.ts';

/** One event a line, without its line ending. Blank lines are passed over. */
export function lineSplitter(lineBreak: number): Splitter {
  let expectedCount = 0;
  return (text, isLast) => {
    const starts = new OffsetList(expectedCount);
    const ends = new OffsetList(expectedCount);
    const lines = new OffsetList(expectedCount);
    let start = 0;
    let line = 0;
    for (; start < text.length; line++) {
      let stop = text.indexOf(lineBreak, start);
      if (stop < 0 && !isLast) break;
      if (stop < 0) stop = text.length;
      if (skipSpace(text, start, stop) < stop) {
        starts.push(start);
        ends.push(text[stop - 1] === RETURN ? stop - 1 : stop);
        lines.push(line);
      }
      start = stop + 1;
    }
    expectedCount = starts.length + (starts.length >> 4);
    return {
      count: starts.length,
      bytes: text,
      starts: starts.values,
      ends: ends.values,
      textEnds: ends.values,
      lines: lines.values,
      usedBytes: Math.min(start, text.length),
      usedLines: line,
    };
  };
}
