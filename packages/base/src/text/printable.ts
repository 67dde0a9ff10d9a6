import { isUtf8 } from 'node:buffer';

const hex = (code: number, digits: number): string => code.toString(16).padStart(digits, '0');

/** Text that cannot move the cursor, change colours or reorder what a terminal shows. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x80 ? `\\x${hex(code, 2)}` : `\\u${hex(code, 4)}`;
  });
}

/** Like `printable`, for bytes that may not be UTF-8. */
export function printableBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return printable(bytes.toString());
  let text = '';
  for (let at = 0; at < bytes.length; ) {
    const lead = bytes[at]!;
    const length = lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    const character = bytes.subarray(at, at + length);
    const valid = isUtf8(character);
    text += valid ? printable(character.toString()) : `\\x${hex(lead, 2)}`;
    at += valid ? length : 1;
  }
  return text;
}
