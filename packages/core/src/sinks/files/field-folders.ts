import { unwrapUnion } from '@pravega-stream-tools/formats';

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

function escapeValue(text: string): string {
  return text === NULL_VALUE ? text.replace('_', percentEncode) : text.replace(UNSAFE, percentEncode);
}

/** The Hive-style `name=value` folders for fields whose values are given as JSON text. */
export function fieldFolders(
  names: readonly string[],
  values: readonly string[],
): { readonly folders: string[] } | { readonly problem: string } {
  const folders: string[] = [];
  let pathBytes = 0;
  for (const [index, name] of names.entries()) {
    const refuse = (problem: string) => ({ problem: `the bucket field ${JSON.stringify(name)} ${problem}` });
    const json = unwrapUnion(values[index]!);
    if (/^[[{]/.test(json)) return refuse('is an object or an array, which cannot name a folder');
    const text = json.startsWith('"') ? (JSON.parse(json) as string) : json;
    if (/\p{Cs}/u.test(text)) return refuse('holds half of a surrogate pair, which cannot be in a folder name');
    const value = json === 'null' ? NULL_VALUE : escapeValue(text.slice(0, MAX_FOLDER_NAME_BYTES));
    const folder = `${escapeName(name)}=${value}`;
    const bytes = Buffer.byteLength(folder);
    pathBytes += bytes + 1;
    if (bytes > MAX_FOLDER_NAME_BYTES) return refuse(`makes a folder name of over ${MAX_FOLDER_NAME_BYTES} bytes`);
    if (pathBytes > MAX_FIELD_PATH_BYTES) return refuse(`makes a folder path of over ${MAX_FIELD_PATH_BYTES} bytes`);
    folders.push(folder);
  }
  return { folders };
}
