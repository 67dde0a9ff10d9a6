import { type EventBatch, type StageContext, stringifyExact, type Traits } from '@pravega-stream-tools/base';
import type { ByteOutput, FileEncoder, FileFormat, RowLines, SchemaGrowth } from '../format.ts';
import { withExtraField, withoutExtraField } from '../inference/add-fields.ts';
import { grownSchema, isFull, withAddedFields } from '../inference/grow-schema.ts';
import { parseExact } from '../json/parse-exact.ts';
import { omissionsOf } from '../rows/omitted-fields.ts';
import type { RowSettings } from '../rows/row-decoder.ts';
import { parseSchema } from '../schema/parse-schema.ts';
import { fieldTypes } from '../schema/row-traits.ts';
import type { Schema } from '../schema/types.ts';
import type { ChunkSettings } from './chunk-encoder.ts';
import { ParquetFormat } from './parquet-format.ts';
import { versionFreeRows } from './version-free-rows.ts';

export interface GrowthSettings extends RowSettings, ChunkSettings {
  readonly unknownFields: 'keep' | 'add';
  readonly maxColumns: number;
  /** The fields that folders hold in place of the files. */
  readonly omittedPaths?: readonly string[];
}

/** Parquet by one version of a schema that grows: the given fields, those that the job has added, and `_extra`. */
export class GrowingFormat implements FileFormat, SchemaGrowth {
  readonly defaultSuffix = '';
  readonly borrows = true;
  readonly growth: SchemaGrowth = this;
  readonly traits: Traits;
  readonly rowLines: RowLines;
  readonly schema: string;
  readonly fields: ReadonlyMap<string, string>;
  readonly isFull: boolean;
  readonly canWiden: boolean;
  /** Both without `_extra`. */
  private readonly given: Schema;
  private readonly current: Schema;
  private readonly settings: GrowthSettings;
  private readonly files: ParquetFormat;

  static create(given: Schema, settings: GrowthSettings): GrowingFormat {
    const first = withoutExtraField(given);
    return new GrowingFormat(first, first, { ...settings, misfitPaths: new Set() });
  }

  private constructor(given: Schema, current: Schema, settings: GrowthSettings) {
    const written = withExtraField(current);
    this.given = given;
    this.current = current;
    this.settings = settings;
    this.files = new ParquetFormat(written, settings, omissionsOf(settings.omittedPaths ?? [], given, current));
    this.traits = { ...this.files.traits, '--maxColumns': String(settings.maxColumns) };
    this.rowLines = versionFreeRows(this.files.rowLines);
    this.schema = stringifyExact(written.json);
    this.fields = new Map(fieldTypes(current.root));
    this.isFull = settings.unknownFields === 'add' && isFull(current, settings.maxColumns);
    this.canWiden = settings.unknownFields === 'add' && !this.isFull;
  }

  createEncoder(output: ByteOutput, context: StageContext): FileEncoder {
    return this.files.createEncoder(output, context);
  }

  resume(stored: string): FileFormat {
    if (stored === this.schema) return this;
    const earlier = parseSchema(parseExact(Buffer.from(stored)));
    return new GrowingFormat(this.given, withAddedFields(this.given, earlier), this.settings);
  }

  widen(batch: EventBatch): FileFormat | undefined {
    if (!this.canWiden) return undefined;
    const grown = grownSchema(this.current, this.files.decoder.unknownMembers(batch), this.settings.maxColumns);
    // By way of its text, so that it is what any other subtask, and the next start, will make of it.
    return grown && this.resume(stringifyExact(grown.json));
  }
}
