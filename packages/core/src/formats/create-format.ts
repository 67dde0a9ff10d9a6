import { type Settings, UsageError } from '@pravega-stream-tools/base';
import type { FileFormat } from './format.ts';
import type { parquetOptions, textFormatOptions } from './options.ts';
import { base64Lines, TextLines } from './text/event-lines.ts';
import { lineFormat } from './text/line-format.ts';

const CSV_ONLY = ['avroSchema', 'avroSchemaFile', 'flatten', 'logOutputRecords', 'csvHeader'] as const;

/** Text, CSV or base64 lines. A schema that is missing or cannot be used is a `UsageError`. */
export async function createTextFormat(settings: Settings<typeof textFormatOptions>): Promise<FileFormat> {
  const gzip = settings.compression === 'gzip';
  if (settings.format !== 'csv') {
    const misplaced = CSV_ONLY.find((name) => settings[name]);
    if (misplaced) {
      throw new UsageError(
        `--${misplaced} does nothing with --format ${settings.format}. Drop it, or use --format csv.`,
      );
    }
    return lineFormat(settings.format === 'text' ? new TextLines() : base64Lines, gzip);
  }
  const { loadSchema } = await import('./schema/load-schema.ts');
  const { RowDecoder } = await import('./rows/row-decoder.ts');
  const { CsvLines } = await import('./text/csv-lines.ts');
  return lineFormat(new CsvLines(new RowDecoder(await loadSchema(settings, 'CSV'), settings), settings), gzip);
}

/** A schema that is missing or that Parquet cannot hold is a `UsageError`. */
export async function createParquetFormat(settings: Settings<typeof parquetOptions>): Promise<FileFormat> {
  const { loadSchema } = await import('./schema/load-schema.ts');
  const { ParquetFormat } = await import('./parquet/parquet-format.ts');
  return new ParquetFormat(await loadSchema(settings, 'Parquet'), settings);
}
