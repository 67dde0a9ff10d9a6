import { option, type Settings, UsageError } from '@pravega-stream-tools/base';
import { type FileFormat, recordOptions } from '../format.ts';
import type { UnknownFieldsMode } from '../rows/unknown-fields.ts';
import { MAX_COLUMNS } from '../schema/types.ts';

const DEFAULT_MAX_COLUMNS = 1000;

export const parquetOptions = {
  ...recordOptions,
  inferSchema: option.toggle({
    help: 'Start from no schema, and give each field of the events a column when it first has a value.',
    defaultHelp: 'false',
  }),
  maxColumns: option.integer({
    help: 'No column is added to a schema that has this many. Further fields go to _extra.',
    defaultHelp: String(DEFAULT_MAX_COLUMNS),
    example: '5000',
    min: 1,
    max: MAX_COLUMNS - 1,
  }),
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

/** The settings whose defaults depend on others. */
export function growthOf(settings: Settings<typeof parquetOptions>): {
  unknownFields: UnknownFieldsMode;
  maxColumns: number;
} {
  const { inferSchema, unknownFields = inferSchema ? 'add' : 'ignore', maxColumns = DEFAULT_MAX_COLUMNS } = settings;
  if (inferSchema && (unknownFields === 'ignore' || unknownFields === 'reject')) {
    throw new UsageError(`--inferSchema needs --unknownFields add or keep, not ${unknownFields}.`);
  }
  return { unknownFields, maxColumns };
}

/** A schema that is missing or that Parquet cannot hold is a `UsageError`. */
export async function createParquetFormat(settings: Settings<typeof parquetOptions>): Promise<FileFormat> {
  const { inferSchema } = settings;
  const { unknownFields, maxColumns } = growthOf(settings);
  const { loadSchema } = await import('../schema/load-schema.ts');
  const { formatWithColumns } = await import('../rows/schema-format.ts');
  if (unknownFields === 'ignore' || unknownFields === 'reject') {
    const { ParquetFormat } = await import('./parquet-format.ts');
    const { omissionsOf } = await import('../rows/omitted-fields.ts');
    const schema = await loadSchema(settings, 'Parquet');
    return formatWithColumns(
      schema,
      { ...settings, keepsMisfits: false },
      (paths) => new ParquetFormat(schema, settings, omissionsOf(paths, schema)),
    );
  }
  const startsEmpty = inferSchema && !settings.avroSchema && !settings.avroSchemaFile;
  if (startsEmpty && settings.flatten) {
    throw new UsageError(
      '--flatten needs a schema that names the arrays to flatten. Give one with those alone, and --inferSchema adds the rest.',
    );
  }
  const { emptySchema, withoutExtraField } = await import('../inference/add-fields.ts');
  const { GrowingFormat } = await import('./growing-format.ts');
  const given = startsEmpty ? emptySchema() : await loadSchema(settings, 'Parquet');
  return formatWithColumns(
    withoutExtraField(given),
    { ...settings, keepsMisfits: true },
    (omittedPaths) => GrowingFormat.create(given, { ...settings, unknownFields, maxColumns, omittedPaths }),
    Boolean(inferSchema) || unknownFields === 'add',
  );
}
