import type { EventBatch, StageContext } from '@pravega-stream-tools/base';
import { lazily } from '@pravega-stream-tools/base';
import type { ByteOutput, FileEncoder, RowLines } from '../format.ts';
import { sightingsBy } from '../inference/grow-schema.ts';
import { newFields, type Room } from '../inference/new-fields.ts';
import type { ChunkSettings } from '../parquet/chunk-encoder.ts';
import type { FieldLabel } from '../parquet/layout.ts';
import { type ParquetEncoder, ParquetFormat } from '../parquet/parquet-format.ts';
import type { ParquetFile, ReadLimits } from '../parquet/reader/parquet-file.ts';
import { parquetRowLines } from '../parquet/reader/row-lines.ts';
import { bytesOf, decodeStruct } from '../parquet/shared/thrift.ts';
import type { RowSettings, UnknownMember } from '../rows/row-decoder.ts';
import type { Field, RecordType } from '../schema/types.ts';
import type { CopiedRows } from './copy-rows.ts';
import type { FieldRules } from './field-rules.ts';
import { type RowGroupSummary, rowGroupSummary } from './file-summary.ts';
import { PartialRows } from './partial-rows.ts';

const loadRowCopier = lazily(() => import('./copy-rows.ts'));
const loadRowReader = lazily(() => import('../parquet/reader/read-rows.ts'));

/** The events of a table: a record, and a label for each of its fields but those of the type null. */
export interface LabelledSchema {
  readonly root: RecordType;
  readonly labels: readonly FieldLabel[];
  readonly warnings?: readonly string[] | undefined;
}

/** Where a table may gain columns. A record is known by its field id, and the top one has none. */
export interface GrowthRules {
  readonly room: Room;
  /** How many records, lists and maps are around the record. */
  depthOf(record: number | undefined): number;
  wants(record: number | undefined, key: string): boolean;
}

async function* linesById(file: ParquetFile): AsyncGenerator<Buffer> {
  const { readRows } = await loadRowReader();
  const keyOf = ({ id, name }: { id: number | undefined; name: string }): string => `${id ?? `.${name}`}`;
  for await (const { lines } of readRows(file, Infinity, keyOf)) yield lines;
}

/** Parquet files for a table, by one version of its schema. */
export class TableFormat {
  /** A record's keys are its field ids, or in a file with none a dot and the name. Each piece holds whole lines. */
  readonly linesById: RowLines = parquetRowLines(this, linesById);
  private readonly schema: LabelledSchema;
  private readonly settings: RowSettings;
  private readonly files: ParquetFormat;

  constructor(schema: LabelledSchema, settings: RowSettings & ChunkSettings) {
    const { root, labels, warnings } = schema;
    this.schema = schema;
    this.settings = settings;
    this.files = new ParquetFormat(
      { root, json: new Map(), warnings },
      { ...settings, omitsUuidBounds: true },
      undefined,
      labels,
    );
  }

  createEncoder(output: ByteOutput, context: StageContext): FileEncoder {
    return this.files.createEncoder(output, context);
  }

  /** For one of its encoders that has finished. */
  summaryOf(encoder: FileEncoder): RowGroupSummary[] {
    const { leaves, fieldIds } = this.files.layout;
    const ids = leaves.map(({ column }) => fieldIds.get(column)!);
    return (encoder as ParquetEncoder).finishedGroups.map((group) =>
      rowGroupSummary(decodeStruct(bytesOf(group)!), ids),
    );
  }

  /** The rows of another file of the table, by field id. See `copyRows`. */
  async *copyRows(file: ParquetFile, rules: FieldRules, limits: ReadLimits): AsyncGenerator<CopiedRows> {
    yield* (await loadRowCopier()).copyRows(file, this.files, rules, limits);
  }

  /** A reader of these leaves alone. None may be inside a list or a map. */
  partialRows(fieldIds: readonly number[]): PartialRows {
    return new PartialRows(this.schema, fieldIds, this.settings, this.files.decoder);
  }

  /** Exact, optional fields for the members that the records lack, each named by its key. */
  newFields(batch: EventBatch, { room, depthOf, wants }: GrowthRules): Map<number | undefined, Field[]> {
    const { decoder, layout } = this.files;
    const idOf = ({ record }: UnknownMember): number | undefined => layout.fieldIds.get(record);
    function* wanted(): Generator<UnknownMember> {
      for (const member of decoder.unknownMembers(batch)) if (wants(idOf(member), member.key)) yield member;
    }
    const byRecord = sightingsBy(wanted(), idOf);
    return new Map([...byRecord].map(([id, seen]) => [id, newFields(seen, { uses: 1, depth: depthOf(id) }, room)]));
  }
}
