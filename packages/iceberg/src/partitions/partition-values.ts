import { createHash } from 'node:crypto';
import {
  dateText,
  decimalText,
  doubleText,
  floatText,
  signedInteger,
  timestampText,
  timeText,
  uuidText,
} from '@pravega-stream-tools/formats';
import type { PartitionValue } from '../model/data-file.ts';
import type { Scalar } from '../model/scalars.ts';

const MICROS_PER_SECOND = 1e6;
const MAX_PLAIN_LENGTH = 64;
/** S3 takes keys of 1,024 bytes, with the table's own path and the file's name. */
const MAX_FOLDER_LENGTH = 400;
const HASH_DIGITS = 32;

/** From Iceberg's binary form of a single value. It keeps no view of `bytes`. */
export function partitionValueOf({ kind }: Scalar, bytes: Buffer): PartitionValue {
  switch (kind) {
    case 'boolean':
      return bytes[0] !== 0;
    case 'int':
    case 'date':
      return bytes.readInt32LE();
    case 'float':
      return bytes.readFloatLE();
    case 'double':
      return bytes.readDoubleLE();
    case 'long':
    case 'time':
    case 'timestamp':
    case 'timestamptz':
      return bytes.readBigInt64LE();
    case 'string':
      return bytes.toString();
    default:
      return Buffer.from(bytes);
  }
}

function valueText(transform: string, type: Scalar, value: PartitionValue): string {
  const count = value as number;
  if (transform === 'year') return String(1970 + count);
  if (transform === 'month') {
    const years = Math.floor(count / 12);
    return `${1970 + years}-${String(count - years * 12 + 1).padStart(2, '0')}`;
  }
  if (transform === 'hour') {
    const days = Math.floor(count / 24);
    return `${dateText(days)}-${String(count - days * 24).padStart(2, '0')}`;
  }
  switch (type.kind) {
    case 'date':
      return dateText(count);
    case 'float':
      return floatText(count);
    case 'double':
      return doubleText(count);
    case 'time':
      return timeText(Number(value), MICROS_PER_SECOND).replaceAll(':', '-');
    case 'timestamp':
    case 'timestamptz':
      return timestampText(value as bigint, MICROS_PER_SECOND, false).replaceAll(':', '-');
    case 'decimal':
      return decimalText(signedInteger(value as Buffer), type.scale);
    case 'uuid':
      return uuidText(value as Buffer);
    case 'binary':
    case 'fixed':
      return (value as Buffer).toString('hex');
    default:
      return String(value);
  }
}

function plainPartOf(text: string): string {
  return text.slice(0, MAX_PLAIN_LENGTH).replace(/[^\w.-]|\.$/g, '_');
}

/**
 * Readers take a file's partition from its manifest, so the folder need only be distinct and easy to read. It has no
 * percent escapes, since engines disagree on whether a location is to be decoded.
 */
export function folderNameOf(name: string, transform: string, type: Scalar, value: PartitionValue): string {
  const prefix = `${plainPartOf(name).replace(/^[._]+/, '') || 'field'}=`;
  if (value === null) return `${prefix}null`;
  const text = valueText(transform, type, value);
  if (plainPartOf(text) === text && text !== 'null') return prefix + text;
  return `${prefix}${plainPartOf(text)}~${hashOf(text)}`;
}

export function folderOf(names: readonly string[]): string {
  const folder = names.join('/');
  return folder.length <= MAX_FOLDER_LENGTH
    ? folder
    : `${folder.slice(0, folder.lastIndexOf('/', MAX_FOLDER_LENGTH))}/~${hashOf(folder)}`;
}

function hashOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, HASH_DIGITS);
}
