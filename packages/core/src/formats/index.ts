export { createParquetFormat, createTextFormat } from './create-format.ts';
export type { ByteOutput, FileEncoder, FileFormat } from './format.ts';
export { describeParquet, jsonLinesOf, readParquetLines, readParquetRows } from './inspect/inspect.ts';
export type { ParquetFile } from './inspect/parquet-file.ts';
export type { ChunkDescription, ParquetDescription, ParquetRows } from './inspect/results.ts';
export { parquetOptions, textFormatOptions } from './options.ts';
export { inferSchema } from './schema/infer-schema.ts';
