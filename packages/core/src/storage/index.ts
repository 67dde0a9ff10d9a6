export type { FileInfo, FilePublishOutcome, StagedFile, StagedWriter, Storage } from './storage.ts';
