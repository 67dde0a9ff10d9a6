import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';

const TELLING_BYTES = [
  ...Buffer.from('{}[]",:\\u0123456789.-+eEtfn \t\r\n'),
  0,
  0x1f,
  0x7f,
  0x80,
  0xc0,
  0xe0,
  0xed,
  0xf4,
];

/** JSON texts with up to three bytes inserted, replaced or removed, or with the end cut off. */
export function mutatedJson(texts) {
  const byte = fc.oneof({ arbitrary: fc.constantFrom(...TELLING_BYTES), weight: 5 }, fc.nat(255));
  const edit = fc.tuple(
    fc.constantFrom('insert', 'insert', 'replace', 'replace', 'remove', 'cut'),
    fc.noBias(fc.nat()),
    byte,
  );
  return fc.tuple(texts, fc.array(edit, { maxLength: 3 })).map(([text, edits]) => {
    const bytes = [...Buffer.from(text)];
    for (const [kind, place, value] of edits) {
      const at = place % (bytes.length + 1);
      if (kind === 'cut') bytes.length = at;
      else bytes.splice(at, kind === 'insert' ? 0 : 1, ...(kind === 'remove' ? [] : [value]));
    }
    return Buffer.from(bytes);
  });
}

/** What JSON.parse makes of strict UTF-8; undefined when it refuses. */
export function parseStrictly(bytes) {
  try {
    return isUtf8(bytes) ? JSON.parse(bytes.toString()) : undefined;
  } catch {
    return undefined;
  }
}
