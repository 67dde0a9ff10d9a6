import { UsageError } from '@pravega-stream-tools/base';
import { createParquetFormat } from '@pravega-stream-tools/formats';
import type { JobEnvironment } from '../../engine/engine.ts';
import { fileOutputOptions, openFileOutput } from '../files/file-output.ts';
import { openTableOutput, type ParquetOutputSettings, type TableOutput, writesTable } from './table-output.ts';

/** `--output` is optional only for the sake of tables in a catalog. */
export function withOutput<S extends { readonly output: string | undefined }>(
  settings: S,
): S & { readonly output: string } {
  const { output } = settings;
  if (!output) throw new UsageError(`--output is required, as in --output ${fileOutputOptions.output.example}.`);
  return { ...settings, output };
}

/** An Iceberg table or a folder of Parquet files, as the settings say. It calls no server and creates nothing. */
export async function openParquetOutput(
  settings: ParquetOutputSettings,
  environment: JobEnvironment,
): Promise<TableOutput> {
  if (writesTable(settings)) return openTableOutput(settings, environment);
  const folderSettings = withOutput(settings);
  const format = await createParquetFormat(settings);
  const files = await openFileOutput(folderSettings, environment);
  return { ...files, createSink: (name) => files.createSink(format, name) };
}
