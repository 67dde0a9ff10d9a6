import { option, type Settings, UsageError } from '@pravega-stream-tools/base';
import { type FileFormat, recordOptions } from '../format.ts';
import { rowTraits } from '../schema/row-traits.ts';
import { base64Lines, TextLines } from './event-lines.ts';
import { lineFormat } from './line-format.ts';

export const textFormatOptions = {
  format: option.choice(['text', 'csv', 'base64'], {
    help: 'What a line holds: an event as it is, its fields by the Avro schema, or the event in base64.',
    default: 'text',
    example: 'csv',
  }),
  compression: option.choice(['none', 'gzip'], { help: 'How files are compressed.', default: 'none', example: 'gzip' }),
  ...recordOptions,
  csvHeader: option.toggle({ help: 'Start each CSV file with the names of the fields.', default: 'false' }),
  csvEscapeFormulas: option.toggle({
    help: 'Put an apostrophe before a CSV text cell that a spreadsheet would run as a formula.',
    default: 'true',
  }),
};

const CSV_ONLY = [
  'avroSchema',
  'avroSchemaFile',
  'avroSchemaRoot',
  'bytesEncoding',
  'flatten',
  'unknownFields',
  'logOutputRecords',
  'csvHeader',
] as const;

/** Text, CSV or base64 lines. A schema that is missing or cannot be used is a `UsageError`. */
export async function createTextFormat(settings: Settings<typeof textFormatOptions>): Promise<FileFormat> {
  const gzip = settings.compression === 'gzip';
  const traits = { '--format': settings.format, '--compression': settings.compression };
  if (settings.format !== 'csv') {
    const misplaced = CSV_ONLY.find((name) => settings[name]);
    if (misplaced) {
      throw new UsageError(
        `--${misplaced} does nothing with --format ${settings.format}. Drop it, or use --format csv.`,
      );
    }
    return { ...lineFormat(settings.format === 'text' ? new TextLines() : base64Lines, gzip), traits };
  }
  const { loadSchema } = await import('../schema/load-schema.ts');
  const { RowDecoder } = await import('../rows/row-decoder.ts');
  const { CsvLines } = await import('./csv-lines.ts');
  const { formatWithColumns } = await import('../rows/schema-format.ts');
  const { omissionsOf } = await import('../rows/omitted-fields.ts');
  const { withExtraField, withoutExtraField } = await import('../inference/add-fields.ts');
  if (settings.unknownFields === 'add') {
    throw new UsageError('--unknownFields add needs Parquet, since readers match CSV columns by place. Use keep.');
  }
  const keeps = settings.unknownFields === 'keep';
  const loaded = await loadSchema(settings, 'CSV');
  const given = keeps ? withoutExtraField(loaded) : loaded;
  const schema = keeps ? withExtraField(given) : given;
  const linesWithout = (paths: readonly string[]) =>
    new CsvLines(new RowDecoder(schema, settings), settings, omissionsOf(paths, given, keeps ? given : undefined));
  return formatWithColumns(given, { ...settings, keepsMisfits: keeps }, (paths) => ({
    ...lineFormat(linesWithout(paths), gzip),
    traits: {
      ...traits,
      ...rowTraits(schema, settings),
      '--csvHeader': String(settings.csvHeader),
      '--csvEscapeFormulas': String(settings.csvEscapeFormulas),
      'the order of the columns': schema.root.fields.map(({ name }) => name).join(),
    },
  }));
}
