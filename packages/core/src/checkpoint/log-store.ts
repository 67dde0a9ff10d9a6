/** The largest entry that a log must accept. Larger records are split. */
export const MAX_ENTRY_BYTES = 4 * 1024 * 1024 + 1024;

export interface LogEntry {
  /** The store's own name for this place in the log. */
  readonly id: string;
  readonly bytes: Uint8Array;
}

/**
 * A short list of entries that grows only by compare-and-set. No two entries hold the same bytes, so a lost reply can
 * be settled by looking. Every call retries passing failures itself.
 */
export interface EntryLog {
  /** Where the log is, for messages. */
  readonly location: string;
  /**
   * The newest run of entries with no gap in it, oldest first; empty if the log does not exist, which reading does not
   * change. With `after`, only the entries that follow it, or the whole run if `after` has been trimmed away.
   */
  read(after?: string): Promise<LogEntry[]>;
  /**
   * Appends an entry if `after` is the last one (if undefined: if the log has never had one), and returns its id.
   * Undefined means that someone else has appended since `after`, however long ago and whatever was trimmed since.
   * The entry may then be in the log all the same, but never as the last one.
   */
  append(after: string | undefined, bytes: Uint8Array): Promise<string | undefined>;
  /** Deletes the entries before `id`, oldest first. */
  trimBefore(id: string): Promise<void>;
}

/** The logs of one job. */
export interface LogStore {
  readonly location: string;
  /** Checks that logs can be written here safely, and fails soon if not. A `signpost` needs no compare-and-set. */
  connect?(use?: 'state' | 'signpost'): Promise<void>;
  /** `name` holds only lower-case letters, digits and `-`. */
  log(name: string): EntryLog;
  close?(): Promise<void>;
}
