export { type FileOutput, fileOutputOptions, openFileOutput } from './file-output.ts';
export { createSingleFileSink } from './single-file-sink.ts';
