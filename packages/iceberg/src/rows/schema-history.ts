import { columnsById, type PlacedColumn } from '../model/columns.ts';
import { currentSchemaOf, type TableMetadata } from '../model/metadata.ts';
import type { ColumnNotes } from './column-notes.ts';

/** A table's columns, and what the earlier schemas that it still lists say of them. */
export class SchemaHistory {
  readonly columns: ReadonlyMap<number, PlacedColumn>;
  readonly #names = new Map<number, Set<string>>();
  /** By the id of their struct. */
  readonly #dropped = new Map<number, Set<string>>();
  readonly #floats = new Set<number>();
  readonly #notes: ColumnNotes;

  constructor(metadata: TableMetadata, notes: ColumnNotes) {
    this.#notes = notes;
    this.columns = columnsById(currentSchemaOf(metadata));
    for (const schema of metadata.schemas) {
      for (const { id, name, parent, type } of columnsById(schema).values()) {
        if (type === 'float') this.#floats.add(id);
        if (this.columns.has(id)) add(this.#names, id, [name]);
        else add(this.#dropped, parent, notes.get(id)?.keys ?? [name]);
      }
    }
  }

  /** Every name that a column has had, the first one first. */
  namesOf(id: number): readonly string[] {
    return [...(this.#names.get(id) ?? [])];
  }

  /** The name that we gave a column because its key would not do as one. */
  madeUpNameOf(id: number): string | undefined {
    const [first] = this.namesOf(id);
    return this.#notes.get(id)?.keys?.includes(first!) === false ? first : undefined;
  }

  /** The keys that filled the columns that a struct has lost. */
  droppedKeysOf(struct: number): ReadonlySet<string> {
    return this.#dropped.get(struct) ?? new Set();
  }

  wasFloat(id: number): boolean {
    return this.#floats.has(id);
  }
}

function add(sets: Map<number, Set<string>>, id: number, names: readonly string[]): void {
  if (!sets.has(id)) sets.set(id, new Set());
  for (const name of names) sets.get(id)!.add(name);
}
