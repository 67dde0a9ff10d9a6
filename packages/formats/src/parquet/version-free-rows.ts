import { type ExactObject, stringifyExact } from '@pravega-stream-tools/base';
import type { RowLines } from '../format.ts';
import { NEWLINE } from '../json/ascii.ts';
import { withoutHollows } from '../json/hollow.ts';
import { parseExact } from '../json/parse-exact.ts';
import { EXTRA_FIELD } from '../schema/types.ts';

function versionFree(lines: Buffer): Buffer {
  let text = '';
  for (let start = 0, end = lines.indexOf(NEWLINE); end >= 0; start = end + 1, end = lines.indexOf(NEWLINE, start)) {
    const row = parseExact(lines.subarray(start, end)) as ExactObject;
    const extra = row.get(EXTRA_FIELD);
    if (typeof extra === 'string') row.set(EXTRA_FIELD, parseExact(Buffer.from(extra)));
    text += `${stringifyExact(withoutHollows(row) ?? {})}\n`;
  }
  return Buffer.from(text);
}

/**
 * Lines that are the same for an event by any version of a growing schema that could have written it. A later version
 * has more nulls, and has in its columns the hollow values that an earlier one put in `_extra`, so those are left out.
 */
export function versionFreeRows(rows: RowLines): RowLines {
  return {
    async *ofFile(file) {
      let rest: Buffer = Buffer.alloc(0);
      for await (const piece of rows.ofFile(file)) {
        const text = Buffer.concat([rest, piece]);
        rest = text.subarray(text.lastIndexOf(NEWLINE) + 1);
        yield versionFree(text);
      }
    },
    ofEvents: async (batch) => (await rows.ofEvents(batch)).map(versionFree),
  };
}
