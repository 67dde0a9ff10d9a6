import type { Traits } from '@pravega-stream-tools/base';
import { loadTableFormats, type RecordType, type TableFormats } from '@pravega-stream-tools/formats';
import type { RowSettings } from './table-rows.ts';

/** What a job's settings say of its events, whatever the table. */
export interface JobSchema extends ReturnType<TableFormats['growthOf']> {
  readonly formats: TableFormats;
  /** The Avro schema, less `_extra` if the job fills that. */
  readonly given: RecordType | undefined;
  readonly warnings: readonly string[] | undefined;
  readonly keepsExtra: boolean;
  readonly traits: Traits;
  /** The fields whose misfits have been warned of, under any version of the table. */
  readonly misfitPaths: Set<string>;
}

/** A job follows many versions of its table, and reads its schema's files once. */
const loaded = new WeakMap<RowSettings, JobSchema>();

export async function jobSchemaOf(settings: RowSettings): Promise<JobSchema> {
  const known = loaded.get(settings);
  if (known) return known;
  const formats = await loadTableFormats();
  const growth = formats.growthOf(settings);
  const keepsExtra = growth.unknownFields === 'keep' || growth.unknownFields === 'add';
  const whole =
    settings.avroSchema || settings.avroSchemaFile ? await formats.loadSchema(settings, 'Parquet') : undefined;
  const schema = whole && keepsExtra ? formats.withoutExtraField(whole) : whole;
  const job = {
    ...growth,
    formats,
    given: schema?.root,
    warnings: schema?.warnings,
    keepsExtra,
    traits: {
      '--format': 'parquet',
      ...formats.rowTraits(schema ?? formats.emptySchema(), { ...settings, ...growth }),
      ...(keepsExtra && { '--maxColumns': String(growth.maxColumns) }),
    },
    misfitPaths: new Set<string>(),
  };
  loaded.set(settings, job);
  return job;
}
