export { createParquetFormat, createTextFormat } from './create-format.ts';
export type { ByteOutput, FileEncoder, FileFormat } from './format.ts';
export { parquetOptions, textFormatOptions } from './options.ts';
