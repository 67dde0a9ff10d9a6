export { createParquetFormat, createTextFormat } from './create-format.ts';
export type { ByteOutput, FileEncoder, FileFormat } from './format.ts';
export { parquetOptions, textFormatOptions } from './options.ts';
export { describeParquet, readParquetLines, readParquetRows } from './inspect/inspect.ts';
export type { ParquetFile } from './inspect/parquet-file.ts';
export type { ChunkDescription, ParquetDescription, ParquetRows } from './inspect/results.ts';
export { inferSchema } from './schema/infer-schema.ts';
