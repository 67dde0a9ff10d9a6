import { UsageError } from '@pravega-stream-tools/base';
import { createParquetFormat } from '@pravega-stream-tools/formats';
import type { JobEnvironment } from '../../engine/engine.ts';
import { openFileOutput } from '../files/file-output.ts';
import { openTableOutput, type ParquetOutputSettings, type TableOutput, writesTable } from './table-output.ts';

/** An Iceberg table or a folder of Parquet files, as the settings say. It calls no server and creates nothing. */
export async function openParquetOutput(settings: ParquetOutputSettings, environment: JobEnvironment): Promise<TableOutput> {
  if (writesTable(settings)) return openTableOutput(settings, environment);
  const { output } = settings;
  if (!output) throw new UsageError('--output is required, as in --output s3://my-bucket/sensors.');
  const format = await createParquetFormat(settings);
  const files = await openFileOutput({ ...settings, output }, environment);
  return { ...files, createSink: (name) => files.createSink(format, name) };
}
