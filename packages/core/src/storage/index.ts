export { FileLogStore } from '../checkpoint/file-log-store.ts';
export { MemoryStorage } from './memory-storage.ts';
export { openStorage, openStorageFile } from './open-storage.ts';
export type {
  FileInfo,
  FilePublishOutcome,
  ListOptions,
  StagedFile,
  StagedWriter,
  Storage,
  StorageEnvironment,
} from './storage.ts';
export { type StorageSettings, storageOptions } from './storage-options.ts';
