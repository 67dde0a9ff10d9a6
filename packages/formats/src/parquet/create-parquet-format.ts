import { option, type Settings } from '@pravega-stream-tools/base';
import { type FileFormat, recordOptions } from '../format.ts';

export const parquetOptions = {
  ...recordOptions,
  compression: option.choice(['snappy', 'zstd', 'gzip', 'none'], {
    help: 'How the pages of a Parquet file are compressed.',
    default: 'snappy',
    example: 'zstd',
  }),
  parquetDictionary: option.toggle({
    help: 'Store columns that have few distinct values as dictionaries.',
    default: 'true',
  }),
};

/** A schema that is missing or that Parquet cannot hold is a `UsageError`. */
export async function createParquetFormat(settings: Settings<typeof parquetOptions>): Promise<FileFormat> {
  const { loadSchema } = await import('../schema/load-schema.ts');
  const { ParquetFormat } = await import('./parquet-format.ts');
  return new ParquetFormat(await loadSchema(settings, 'Parquet'), settings);
}
