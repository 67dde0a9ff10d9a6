/** Text copied from web pages and documents has these for spaces. To YAML they are letters. */
const NO_BREAK = '[\\u00a0\\u2007\\u202f]';
const ANYWHERE = new RegExp(NO_BREAK);
/** At either end of a line of a scalar, or before what was meant as a comment. */
const AT_AN_EDGE = new RegExp(`^[ \\t]*${NO_BREAK}|${NO_BREAK}(?:#|[ \\t]*$)`, 'm');
const AFTER_KEY_OR_DASH = new RegExp(`^(?:-|[\\w./-]+:)${NO_BREAK}`);

/** Offsets in the text: a start and an end. */
export type TextRange = readonly [number, number, ...number[]];

/** YAML allows a lone CR as a line end, but its parser does not. */
export function withNewlines(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}

/**
 * Names the first no-break space that stands where YAML needs a space, to follow "has". It looks in the scalars that
 * have no quotes, and at the parser's `error`. One between the words of a value, or in quotes, is the user's text.
 */
export function strayNoBreakSpace(
  text: string,
  plainScalars: readonly TextRange[],
  error: TextRange | undefined,
): string | undefined {
  const find = (pattern: RegExp, [start, end]: TextRange): number[] => {
    const match = pattern.exec(text.slice(start, end));
    return match ? [start + match.index + match[0].search(ANYWHERE)] : [];
  };
  const followsKey = ([start]: TextRange): boolean => /:[ \t]+$/.test(text.slice(Math.max(0, start - 80), start));
  const [offset] = [
    ...plainScalars.flatMap((range) => [
      ...(followsKey(range) ? [] : find(AFTER_KEY_OR_DASH, range)),
      ...find(AT_AN_EDGE, range),
    ]),
    ...(error ? find(ANYWHERE, [error[0], error[0] + 1]) : []),
  ];
  if (offset === undefined) return undefined;
  const lines = text.slice(0, offset).split('\n');
  const code = text.charCodeAt(offset).toString(16).toUpperCase().padStart(4, '0');
  return (
    `a no-break space (U+${code}) at line ${lines.length}, column ${lines.at(-1)!.length + 1}, which YAML does not ` +
    'take for a space. Type a plain space there, or quote the text'
  );
}
