import type { Storage, StorageEnvironment } from './storage.ts';
import type { StorageSettings } from './storage-options.ts';

/** A path or URL, taken apart. */
export interface StorageAddress {
  /** In lower case. A plain path has the scheme `file`. */
  readonly scheme: string;
  /** The bucket or the hosts; empty for a local path. */
  readonly authority: string;
  /** A local path is as it was given. Any other has no slash at either end. */
  readonly path: string;
}

/** One kind of storage, as the table of schemes lists it. */
export interface BackEnd {
  readonly schemes: readonly string[];
  /** Throws a `UsageError` for an address that it cannot use. That never quotes the address, which may hold a password. */
  check?(address: StorageAddress): void;
  /** Names a file or folder alike under any scheme and host. State stores it, so it must never change. */
  identityOf(address: StorageAddress): string;
  /** RequestExecutor no server. It imports the back end's code, so that a library loads only when its scheme is used. */
  open(address: StorageAddress, settings: StorageSettings, environment: StorageEnvironment): Promise<Storage>;
}
