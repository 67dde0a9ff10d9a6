import type { DataFile } from '../model/data-file.ts';
import type { AvroField } from './avro-file.ts';

export type ManifestContent = 'data' | 'deletes';
export type EntryStatus = 'existing' | 'added' | 'deleted';
export type FileContent = 'data' | 'position-deletes' | 'equality-deletes';

export type FileCounts = { readonly files: number; readonly rows: number };

/** The range of one partition field in a manifest. Bounds are in base64. */
export type PartitionSummary = {
  readonly containsNull: boolean;
  readonly containsNan?: boolean;
  readonly lower?: string;
  readonly upper?: string;
};

type ManifestContents = Readonly<Record<EntryStatus, FileCounts>> & {
  readonly specId: number;
  readonly content: ManifestContent;
  readonly partitions?: readonly PartitionSummary[];
};

/** What a commit needs to know of a new manifest. Checkpoints store it, so this is a stored format. */
export type ManifestSummary = ManifestContents & {
  /** The lowest among its live entries. Absent if they all inherit theirs. */
  readonly minSequenceNumber?: number;
  /** What it adds and removes, under the keys of a snapshot's summary, such as `added-files-size`. */
  readonly changes: Readonly<Record<string, number>>;
};

/** A manifest that is in storage, and in no snapshot yet. */
export type WrittenManifest = { readonly location: string; readonly size: number; readonly summary: ManifestSummary };

/** An entry of a manifest list. */
export interface ManifestFile extends ManifestContents {
  readonly location: string;
  readonly size: number;
  /** Of the snapshot that added it. */
  readonly snapshotId: bigint;
  readonly sequenceNumber: number;
  readonly minSequenceNumber: number;
  readonly keyMetadata?: Buffer;
}

/** An entry to write. What it leaves out, it inherits from the snapshot that adds its manifest. */
export interface NewEntry {
  readonly status: EntryStatus;
  readonly snapshotId?: bigint;
  /** Decides which delete files apply. Only an added entry may leave it out. */
  readonly sequenceNumber?: number;
  readonly fileSequenceNumber?: number;
  readonly content: FileContent;
  readonly file: DataFile;
  /** `PARQUET`, which is the default, `ORC` or `AVRO`. */
  readonly format?: string;
  /** The one data file that a position delete file applies to, if it says so. */
  readonly referencedDataFile?: string;
  /** The fields of the file that mean nothing to us, such as its sort order. They survive a rewrite. */
  readonly otherFields?: readonly { readonly field: AvroField; readonly value: unknown }[];
}

/** An entry as it was read, with all that it inherits. */
export interface ManifestEntry extends NewEntry {
  readonly snapshotId: bigint;
  readonly sequenceNumber: number;
  readonly format: string;
  readonly specId: number;
}
