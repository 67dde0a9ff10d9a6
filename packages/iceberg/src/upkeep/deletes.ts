import type { ManifestEntry } from '../manifests/manifest-types.ts';
import type { PartitionValue } from '../model/data-file.ts';
import { specOf, type TableMetadata } from '../model/metadata.ts';
import { keyOf } from './locations.ts';

/** The column of a position delete file that names data files. */
const FILE_PATH_ID = 2147483546;

/** What decides which delete files apply to a data file. */
export interface PlacedFile {
  readonly location: string;
  readonly partitionKey: string;
  readonly sequenceNumber: number;
}

/** Equal for the files of one partition of one spec. */
export function partitionKeyOf({ specId, file }: ManifestEntry): string {
  return JSON.stringify([specId, ...file.partition.map(textOf)]);
}

function textOf(value: PartitionValue): string | null {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  return value === null ? null : Object.is(value, -0) ? '-0' : String(value);
}

/** Knows, of the delete files that it was shown, which data files they may apply to. */
export class Deletes {
  readonly #namedFiles = new Set<string>();
  /** The highest sequence number that is affected, in each partition and in all. */
  readonly #upTo = new Map<string, number>();
  #everywhereUpTo = -1;

  add(metadata: TableMetadata, entry: ManifestEntry): void {
    const isEquality = entry.content === 'equality-deletes';
    const named = isEquality ? undefined : (entry.referencedDataFile ?? soleFileOf(entry));
    const upTo = entry.sequenceNumber - Number(isEquality);
    const key = partitionKeyOf(entry);
    if (named !== undefined) {
      this.#namedFiles.add(keyOf(named));
    } else if (specOf(metadata, entry.specId).fields.every(({ transform }) => transform === 'void')) {
      this.#everywhereUpTo = Math.max(this.#everywhereUpTo, upTo);
    } else {
      this.#upTo.set(key, Math.max(this.#upTo.get(key) ?? -1, upTo));
    }
  }

  applyTo({ location, partitionKey, sequenceNumber }: PlacedFile): boolean {
    const upTo = Math.max(this.#everywhereUpTo, this.#upTo.get(partitionKey) ?? -1);
    return sequenceNumber <= upTo || this.#namedFiles.has(keyOf(location));
  }
}

function soleFileOf({ file }: ManifestEntry): string | undefined {
  const { lower, upper } = file.columns.find(({ fieldId }) => fieldId === FILE_PATH_ID) ?? {};
  return lower && upper && Buffer.from(lower).equals(upper) ? Buffer.from(lower).toString() : undefined;
}
