import type { Json, Reporter } from '@pravega-stream-tools/base';

/** The instance that staged something. A later instance has a higher generation, or the same one and a higher fence. */
export interface StagingOwner {
  /** Sixteen hex digits, drawn once for the job. */
  readonly jobId: string;
  readonly generation: number;
  readonly subtask: number;
  readonly fence: number;
}

/** Whether `other` is an earlier instance of the same job, whose staging `current` may therefore remove. */
export function supersedes(current: StagingOwner, other: StagingOwner): boolean {
  if (other.jobId !== current.jobId) return false;
  if (other.generation !== current.generation) return other.generation < current.generation;
  return other.subtask === current.subtask && other.fence < current.fence;
}

export interface S3Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

/** What a back end needs from whoever uses it. A job's environment is one. */
export interface StorageEnvironment extends Reporter {
  /** Ends retries and calls in flight. */
  readonly signal: AbortSignal;
  /** Makes a call fail when an outage lasts this long. Tools set it; a job waits for ever. */
  readonly giveUpAfterMs?: number;
  /** The memory that its user may buffer in all, which decides how much of a file is sent at once. */
  readonly memoryBytes?: number;
  /** Keys that a table's catalog hands out. They come after the flags and before the SDK's chain. Asked at each call. */
  readonly findS3Keys?: (wereRefused: boolean) => Promise<S3Keys | undefined>;
  onClose(close: () => void | Promise<void>): void;
}

export interface FileInfo {
  readonly path: string;
  readonly size: number;
  /** Changes whenever the file is written to or replaced. Absent when the back end cannot tell. */
  readonly version?: string;
}

export interface ListOptions {
  readonly recursive?: boolean;
  /** Leaves out the files and folders with such a name. */
  readonly skip?: (name: string) => boolean;
}

/** A whole, durable file that readers cannot see yet. Checkpoints store it, so this is a stored format. */
export type StagedFile = {
  /** Where it is to appear. */
  readonly path: string;
  readonly size: number;
  /** The back end's own note of where the bytes are, and of how to recognise them once published. */
  readonly handle: Json;
};

export interface StagedWriter {
  /** Bytes held in memory, waiting to be sent. */
  readonly bufferedBytes: number;
  /** Takes ownership of `bytes`. Wait for each call before the next. */
  write(bytes: Uint8Array): Promise<void>;
  finish(): Promise<StagedFile>;
  abort(): Promise<void>;
}

export type FilePublishOutcome =
  /** The path holds this very file, by this call or an earlier one. */
  | 'published'
  /** The path holds somebody else's file. Ours is still staged. */
  | 'taken'
  /**
   * It is no longer staged, and it is certain that it was never published and that no instance ever can publish it.
   * Every instance gets this answer until the file is released. A storage that cannot be certain says `missing`.
   */
  | 'lost'
  /** The path does not hold it, and it is no longer staged. It may have been deleted, or published and then moved. */
  | 'missing';

/**
 * A folder on some back end. Paths are relative to it, separated by `/`, and never climb out of it.
 * Every call retries passing failures itself, and settles a lost reply by looking. Only a `StagedWriter` whose bytes
 * are gone may throw a retryable error instead; the subtask then starts again from its last checkpoint.
 */
export interface Storage {
  /** The folder's address with no secret in it, for messages. */
  readonly location: string;
  /** Whether a staged file can be published under another path than it was staged for. */
  readonly canRetarget: boolean;
  /**
   * Checks that the folder can be used, and fails within seconds if not. `write` creates it and tries staging.
   * `state` also proves that `createExclusive` has exactly one winner.
   */
  connect(need: 'read' | 'write' | 'state'): Promise<void>;

  /** The files below a folder (`''` for the top) in any order; none if it is missing. */
  list(folder: string, options?: ListOptions): AsyncIterable<FileInfo>;
  /** Undefined when there is no such file. */
  stat(path: string): Promise<FileInfo | undefined>;
  /** Undefined when there is no such file. */
  read(path: string): Promise<Buffer | undefined>;
  /** The bytes `[start, end)` of a file, in pieces. A missing file is an error. */
  readRange(path: string, start: number, end?: number): AsyncIterable<Buffer>;
  /**
   * Creates a whole, durable file and its folders. False when the path holds other bytes. A crash may leave a draft
   * beside it (see `draftTarget`), which anyone may delete at any time.
   */
  createExclusive(path: string, bytes: Uint8Array): Promise<boolean>;
  /**
   * Creates or replaces a small file at once, so that a reader sees the old bytes or the new. The last to land wins.
   * Only a table with no catalog needs it.
   */
  overwrite?(path: string, bytes: Uint8Array): Promise<void>;
  /** Deleting a missing file is no error. */
  delete(path: string): Promise<void>;

  /** Starts a file that is to appear at `path`. Undefined when the back end already knows that the path is taken. */
  stage(path: string, owner: StagingOwner): Promise<StagedWriter | undefined>;
  /** Makes staged files visible, whole and durably. It is safe to repeat, and never overwrites. */
  publish(files: readonly StagedFile[]): Promise<FilePublishOutcome[]>;
  /** Removes what staging left behind, and with it the bytes if they were not published. Never a published file. */
  release(files: readonly StagedFile[]): Promise<void>;
  /** Releases everything staged by instances that `owner` supersedes, and nothing else. */
  removeStale(owner: StagingOwner): Promise<void>;
  close(): Promise<void>;
}
