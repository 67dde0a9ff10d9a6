import type { TableChange } from '../model/changes.ts';
import { columnsById, isStruct, TOP } from '../model/columns.ts';
import { currentSchemaOf, specOf, type TableMetadata } from '../model/metadata.ts';
import type { FieldType, PartitionField, StructField, StructType, TableSchema } from '../model/schema.ts';
import { columnIdAt, newPartitionField, overlaps, suits, unsuitedError } from '../partitions/partition-fields.ts';
import type { PartitionTerm } from '../partitions/partition-options.ts';
import { type ColumnNotes, NOTES_PROPERTY, notesText, parseProperty } from './column-notes.ts';
import { NewColumns, type WantedColumn } from './new-columns.ts';

/** The partition fields that the table was created with, and whose columns have not come yet. */
export const WAITING_PROPERTY = 'pravega-stream-tools.waiting-partitions';

/** Engines have columns of their own by these names. */
const RESERVED_NAMES = [
  '_file',
  '_pos',
  '_deleted',
  '_spec_id',
  '_partition',
  '_row_id',
  '_last_updated_sequence_number',
];

export function waitingTermsOf({ properties }: TableMetadata): PartitionTerm[] {
  return parseProperty<PartitionTerm[]>(properties, WAITING_PROPERTY, []);
}

/** By the id of their struct. */
export type Additions = ReadonlyMap<number, readonly WantedColumn[]>;

const NO_CHANGE: TableChange = { requirements: [], updates: [] };

/** The commits that give a table more columns, and the partition fields that wait for them. */
export class TableGrowth {
  readonly #metadata: TableMetadata;
  readonly #stored: ColumnNotes;
  readonly #extra: StructField | undefined;

  /** New columns go before `extra`, if that is the last. */
  constructor(metadata: TableMetadata, stored: ColumnNotes, extra: StructField | undefined) {
    this.#metadata = metadata;
    this.#stored = stored;
    this.#extra = extra;
  }

  changeFor(additions: Additions, areInferred: boolean): TableChange | undefined {
    const metadata = this.#metadata;
    const made = new NewColumns(metadata['last-column-id']);
    const current = currentSchemaOf(metadata);
    const schema = { ...current, ...(this.#grown(TOP, current, additions, made, '') as StructType) };
    const notes = new Map([...this.#stored, ...made.notes]);
    const columns = made.notes.size > 0 ? this.#schemaChange(schema, made.lastId, notes) : NO_CHANGE;
    const partitions = this.#specChange(schema, notes, (id) => areInferred && made.notes.has(id));
    const updates = [...columns.updates, ...partitions.updates];
    if (updates.length === 0) return undefined;
    return {
      requirements: [
        { type: 'assert-table-uuid', uuid: metadata['table-uuid'] },
        { type: 'assert-current-schema-id', 'current-schema-id': metadata['current-schema-id'] },
        ...columns.requirements,
        ...partitions.requirements,
      ],
      updates,
    };
  }

  #grown(id: number, type: FieldType, additions: Additions, made: NewColumns, path: string): FieldType {
    if (typeof type === 'string') return type;
    if (!isStruct(type)) {
      return type.type === 'list'
        ? { ...type, element: this.#grown(type['element-id'], type.element, additions, made, path) }
        : { ...type, value: this.#grown(type['value-id'], type.value, additions, made, path) };
    }
    const fields = type.fields.map((field) => ({
      ...field,
      type: this.#grown(field.id, field.type, additions, made, `${path}${field.name}.`),
    }));
    const wanted = additions.get(id);
    if (!wanted) return { ...type, fields };
    const partitionNames = this.#metadata['partition-specs'].flatMap((spec) => spec.fields.map(({ name }) => name));
    const taken = [...fields.map(({ name }) => name), ...(id === TOP ? [...RESERVED_NAMES, ...partitionNames] : [])];
    // The rows that are there have no value for it.
    const added = made.fields(wanted, taken, path).map((field) => ({ ...field, required: false }));
    return {
      ...type,
      fields: fields.toSpliced(this.#extra && fields.at(-1)?.id === this.#extra.id ? -1 : fields.length, 0, ...added),
    };
  }

  #schemaChange(schema: TableSchema, lastId: number, notes: ColumnNotes): TableChange {
    const metadata = this.#metadata;
    const schemaId = 1 + metadata.schemas.reduce((most, each) => Math.max(most, each['schema-id']), 0);
    return {
      requirements: [{ type: 'assert-last-assigned-field-id', 'last-assigned-field-id': metadata['last-column-id'] }],
      updates: [
        { action: 'add-schema', schema: { ...schema, 'schema-id': schemaId }, 'last-column-id': lastId },
        { action: 'set-current-schema', 'schema-id': -1 },
        { action: 'set-properties', updates: { [NOTES_PROPERTY]: notesText(notes) } },
      ],
    };
  }

  #specChange(schema: TableSchema, notes: ColumnNotes, isInferred: (id: number) => boolean): TableChange {
    const metadata = this.#metadata;
    const terms = waitingTermsOf(metadata);
    if (terms.length === 0) return NO_CHANGE;
    const columns = columnsById(schema);
    const sourceOf = ({ path }: PartitionTerm) =>
      columns.get(columnIdAt(schema, path, (id) => notes.get(id)?.keys ?? []) ?? TOP);
    const waiting = terms.filter((term) => !sourceOf(term));
    if (waiting.length === terms.length) return NO_CHANGE;

    const before = specOf(metadata).fields;
    const earlier = metadata['partition-specs'].flatMap((spec) => spec.fields);
    const fields: PartitionField[] = [...before];
    let lastId = metadata['last-partition-id'];
    for (const term of terms) {
      const source = sourceOf(term);
      if (source && !suits(term, source) && isInferred(source.id)) {
        throw unsuitedError(
          term,
          source,
          'That is what its first values call for. Declare the field in --avroSchema, and start again.',
        );
      }
      // A column that someone has chosen another type for ends the wait too.
      if (!source || !suits(term, source)) continue;
      const ofSource = (field: PartitionField): boolean => field['source-id'] === source.id;
      if (fields.some((field) => ofSource(field) && overlaps(field.transform, term.transform))) continue;
      const id = earlier.find((field) => ofSource(field) && field.transform === term.transform)?.['field-id'];
      fields.push(newPartitionField(term.transform, source, id ?? ++lastId, fields, columns));
    }
    const specId = 1 + metadata['partition-specs'].reduce((most, spec) => Math.max(most, spec['spec-id']), 0);
    const newSpec = [
      { action: 'add-spec', spec: { 'spec-id': specId, fields } },
      { action: 'set-default-spec', 'spec-id': -1 },
    ] as const;
    return {
      requirements: [
        { type: 'assert-default-spec-id', 'default-spec-id': metadata['default-spec-id'] },
        { type: 'assert-last-assigned-partition-id', 'last-assigned-partition-id': metadata['last-partition-id'] },
      ],
      updates: [
        ...(fields.length > before.length ? newSpec : []),
        { action: 'set-properties', updates: { [WAITING_PROPERTY]: JSON.stringify(waiting) } },
      ],
    };
  }
}
