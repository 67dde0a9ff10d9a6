export { createFileSource, fileInputOptions } from './file-source.ts';
export { lineBatches } from './line-batches.ts';
