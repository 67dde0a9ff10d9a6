import { hasHalfPair } from '@pravega-stream-tools/formats';

/** What Hive, Spark and Trino read as null. */
const NULL_VALUE = '__HIVE_DEFAULT_PARTITION__';
/** The limit of most file systems on one name. */
export const MAX_FOLDER_NAME_BYTES = 255;
/** Leaves room for the output's own path, the time and the file name in S3's 1,024 bytes. */
export const MAX_FIELD_PATH_BYTES = 600;

/** What Hive escapes, what Windows shares refuse, and characters that cannot be seen. */
const UNSAFE = /["#%'*/:=?\\{}[\]^<>|\p{Cc}\p{Cf}\p{Zl}\p{Zp}]|[. ]$/gu;

function percentEncode(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}

function escapeName(name: string): string {
  return name.replace(UNSAFE, percentEncode).replace(/^[._]/, percentEncode);
}

function escapeValue(text: string, isOnlyCopy: boolean): string {
  // DuckDB reads a bare `null`, in any case, as no value.
  const looksNull = text === NULL_VALUE || (isOnlyCopy && /^null$/i.test(text));
  return looksNull ? text.replace(/./, percentEncode) : text.replace(UNSAFE, percentEncode);
}

/** An object or an array. */
export const COMPOSITE = Symbol('composite');

export type FolderValue = string | null | typeof COMPOSITE;

/** The Hive-style `name=value` folders for fields. With `isOnlyCopy` the rows lack them, so each must read back as it is. */
export function fieldFolders(
  names: readonly string[],
  values: readonly FolderValue[],
  isOnlyCopy: boolean,
): { readonly folders: string[] } | { readonly problem: string } {
  const folders: string[] = [];
  let pathBytes = 0;
  for (const [index, name] of names.entries()) {
    const refuse = (problem: string) => ({ problem: `the bucket field ${JSON.stringify(name)} ${problem}` });
    const text = values[index] as FolderValue;
    if (text === COMPOSITE) return refuse('is an object or an array, which cannot name a folder');
    if (hasHalfPair(text ?? '')) return refuse('holds half of a surrogate pair, which cannot be in a folder name');
    if (isOnlyCopy && text === NULL_VALUE) {
      return refuse(`is "${text}", which readers of a folder's name take for null, and --bucketFieldsInRows is false`);
    }
    const value = text === null ? NULL_VALUE : escapeValue(text.slice(0, MAX_FOLDER_NAME_BYTES), isOnlyCopy);
    const folder = `${escapeName(name)}=${value}`;
    const bytes = Buffer.byteLength(folder);
    pathBytes += bytes + 1;
    if (bytes > MAX_FOLDER_NAME_BYTES) return refuse(`makes a folder name of over ${MAX_FOLDER_NAME_BYTES} bytes`);
    if (pathBytes > MAX_FIELD_PATH_BYTES) return refuse(`makes a folder path of over ${MAX_FIELD_PATH_BYTES} bytes`);
    folders.push(folder);
  }
  return { folders };
}
