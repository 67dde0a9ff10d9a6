export { LocalStorage } from './local/local-storage.ts';
export { MemoryStorage } from './memory/memory-storage.ts';
export { identityOf, parseAddress } from './schemes/address.ts';
export { openStorage, openStorageFile } from './schemes/open-storage.ts';
export { draftTarget, isHiddenName, joinPath, nameOf, STAGING_FOLDER, stagingNameIn } from './shared/paths.ts';
export { networkReason, quote, tlsAdvice } from './shared/remote-errors.ts';
export {
  type FileInfo,
  type FilePublishOutcome,
  type ListOptions,
  type S3Keys,
  type StagedFile,
  type StagedWriter,
  type StagingOwner,
  type Storage,
  type StorageEnvironment,
  supersedes,
} from './storage.ts';
export { type StorageSettings, storageOptions } from './storage-options.ts';
