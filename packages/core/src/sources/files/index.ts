export { createFileSource, fileInputOptions } from './file-source.ts';
