import { isUtf8 } from 'node:buffer';

export const UTF8_MARK = Buffer.from('\ufeff');

/** Tells UTF-16 by its byte-order mark, or else by the zero bytes of two characters from ASCII. */
export function utf16Encoding(head: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const start = head.toString('latin1', 0, 4);
  if (/^(\xff\xfe|([\s -~]\0){2})/.test(start)) return 'utf-16le';
  if (/^(\xfe\xff|(\0[\s -~]){2})/.test(start)) return 'utf-16be';
  return undefined;
}

export function withoutUtf8Mark(bytes: Buffer): Buffer {
  return bytes.subarray(0, UTF8_MARK.length).equals(UTF8_MARK) ? bytes.subarray(UTF8_MARK.length) : bytes;
}

/** Undoes what Windows editors do to text: UTF-16 and byte-order marks. Any other bytes pass unchanged. */
export function toUtf8(bytes: Buffer): Buffer {
  const encoding = utf16Encoding(bytes);
  try {
    return encoding ? Buffer.from(new TextDecoder(encoding, { fatal: true }).decode(bytes)) : withoutUtf8Mark(bytes);
  } catch {
    return bytes;
  }
}

/** The text of a file of settings. It throws, rather than put other characters in the place of bad bytes. */
export function decodeTextFile(bytes: Buffer): string {
  const utf8 = toUtf8(bytes);
  if (isUtf8(utf8)) return utf8.toString();
  throw new Error('it is not valid UTF-8 or UTF-16');
}
