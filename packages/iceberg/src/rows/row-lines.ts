import {
  type EventBatch,
  type ExactJson,
  ExactNumber,
  type ExactObject,
  stringifyExact,
} from '@pravega-stream-tools/base';
import {
  floatText,
  jsonProblem,
  NEWLINE,
  parseExact,
  type RowLines,
  uuidText,
  withoutHollows,
} from '@pravega-stream-tools/formats';
import { innerColumnsOf, isStruct, TOP } from '../model/columns.ts';
import type { FieldType, StructField, StructType } from '../model/schema.ts';
import type { Partitioner } from '../partitions/partitioner.ts';
import type { ColumnNotes } from './column-notes.ts';
import type { SchemaHistory } from './schema-history.ts';

const UUID_IN_BASE64 = /^[\w+/]{22}==$/;

/** Spells a row, whose keys are field ids, by the table's current schema and in one way whoever wrote it. */
export class RowSpelling {
  readonly #schema: StructType;
  readonly #history: SchemaHistory;
  readonly #notes: ColumnNotes;
  readonly #extra: StructField | undefined;

  constructor(schema: StructType, history: SchemaHistory, notes: ColumnNotes, extra: StructField | undefined) {
    this.#schema = schema;
    this.#history = history;
    this.#notes = notes;
    this.#extra = extra;
  }

  /** Takes whole lines. */
  respell(lines: Buffer): Buffer {
    let text = '';
    for (let start = 0, end = lines.indexOf(NEWLINE); end >= 0; start = end + 1, end = lines.indexOf(NEWLINE, start)) {
      text += `${stringifyExact(this.#row(parseExact(lines.subarray(start, end))))}\n`;
    }
    return Buffer.from(text);
  }

  #row(stored: ExactJson): ExactJson {
    const row = this.#value(TOP, this.#schema, stored) as ExactObject;
    if (!this.#extra) return row;
    const { name } = this.#extra;
    const extra = row.get(name);
    if (typeof extra === 'string') row.set(name, this.#withoutDropped(TOP, this.#schema, leftoversIn(extra)));
    // A later schema has in its columns the hollow values that an earlier one left over.
    return withoutHollows(row) ?? new Map();
  }

  #value(id: number, type: FieldType, value: ExactJson): ExactJson {
    if (value === null) return null;
    if (typeof type === 'string') return this.#scalar(id, type, value);
    if (isStruct(type)) return value instanceof Map ? this.#struct(type, value) : value;
    const inner = innerColumnsOf(type).at(-1)!;
    const spell = (each: ExactJson): ExactJson => this.#value(inner.id, inner.type, each);
    if (Array.isArray(value)) return value.map(spell);
    if (!(value instanceof Map)) return value;
    return new Map([...value].sort(([a], [b]) => (a < b ? -1 : 1)).map(([key, member]) => [key, spell(member)]));
  }

  /** Nulls are left out, as is a column that a file was written without. */
  #struct({ fields }: StructType, stored: ExactObject): ExactObject {
    const members: ExactObject = new Map();
    for (const { id, name, type } of fields) {
      const value = this.#value(id, type, stored.get(String(id)) ?? stored.get(`.${name}`) ?? null);
      if (value !== null) members.set(name, value);
    }
    return members;
  }

  #scalar(id: number, type: string, value: ExactJson): ExactJson {
    // Files from before a promotion have rounded it.
    if (type === 'double' && value instanceof ExactNumber && this.#history.wasFloat(id)) {
      return new ExactNumber(floatText(Math.fround(Number(value.text))));
    }
    if (typeof value !== 'string') return value;
    // Some engines write a UUID as plain bytes, or a time in another unit or with no zone.
    if (type === 'uuid' && UUID_IN_BASE64.test(value)) return uuidText(Buffer.from(value, 'base64'));
    if (!type.startsWith('time')) return value;
    return value.replace(/Z$/, '').replace(/\.0+$|(\.\d*[1-9])0+$/, '$1') + (type === 'timestamptz' ? 'Z' : '');
  }

  /** A dropped column's values were in that column, and are in `_extra` since. */
  #withoutDropped(id: number, type: FieldType, extra: ExactJson): ExactJson {
    if (typeof type === 'string') return extra;
    const inner = innerColumnsOf(type);
    const within = (column: StructField | undefined, value: ExactJson): ExactJson =>
      column ? this.#withoutDropped(column.id, column.type, value) : value;
    if (Array.isArray(extra))
      return extra.map((each) => (isStruct(type) ? this.#withoutDropped(id, type, each) : within(inner.at(-1), each)));
    if (!(extra instanceof Map)) return extra;
    const dropped = this.#history.droppedKeysOf(id);
    const columnOf = (key: string): StructField | undefined =>
      isStruct(type)
        ? inner.find(
            (each) => this.#history.namesOf(each.id).includes(key) || this.#notes.get(each.id)?.keys?.includes(key),
          )
        : inner.at(-1);
    const kept = [...extra].filter(([key]) => !dropped.has(key));
    return new Map(
      kept.map(([key, value]) => [
        key,
        value instanceof Object && !(value instanceof ExactNumber) ? within(columnOf(key), value) : value,
      ]),
    );
  }
}

/** Another engine may have put any text there. */
function leftoversIn(text: string): ExactJson {
  const bytes = Buffer.from(text);
  return jsonProblem(bytes, 0, bytes.length) === undefined ? parseExact(bytes) : text;
}

/** `byId` has the lines of files as they are. Events are split first, since that may refuse or divide them. */
export function tableRowLines(byId: RowLines, spelling: RowSpelling, partitioner: Partitioner): RowLines {
  return {
    async *ofFile(file) {
      for await (const lines of byId.ofFile(file)) yield spelling.respell(lines);
    },
    async ofEvents(batch: EventBatch) {
      const lines = Array.from({ length: batch.count }, (): Buffer[] => []);
      for (const { events, origins } of partitioner.split(batch, () => {})) {
        for (const [index, own] of (await byId.ofEvents(events)).entries()) lines[origins?.[index] ?? index]!.push(own);
      }
      return lines.map((parts) => spelling.respell(Buffer.concat(parts)));
    },
  };
}
