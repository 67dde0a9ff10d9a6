// A schema as a tree of columns, in which a list's element and a map's key and value are fields like a struct's.
import type { FieldType, StructField, StructType } from './schema.ts';

/** Stands for the struct at the top, which has no id. */
export const TOP = -1;

export interface PlacedColumn extends StructField {
  /** The names from the top down to its own. */
  readonly path: readonly string[];
  readonly parent: number;
  /** It is inside a list or a map. */
  readonly isRepeated: boolean;
}

export function isStruct(type: FieldType): type is StructType {
  return typeof type !== 'string' && type.type === 'struct';
}

export function innerColumnsOf(type: FieldType): readonly StructField[] {
  if (typeof type === 'string') return [];
  if (type.type === 'struct') return type.fields;
  if (type.type === 'list') {
    return [{ id: type['element-id'], name: 'element', required: type['element-required'], type: type.element }];
  }
  return [
    { id: type['key-id'], name: 'key', required: true, type: type.key },
    { id: type['value-id'], name: 'value', required: type['value-required'], type: type.value },
  ];
}

/** Every column by its id, each before those inside it. */
export function columnsById(schema: StructType): Map<number, PlacedColumn> {
  const columns = new Map<number, PlacedColumn>();
  const visit = (type: FieldType, parent: number, above: readonly string[], isInRepeated: boolean): void => {
    const isRepeated = isInRepeated || !isStruct(type);
    for (const column of innerColumnsOf(type)) {
      const path = [...above, column.name];
      columns.set(column.id, { ...column, path, parent, isRepeated });
      visit(column.type, column.id, path, isRepeated);
    }
  };
  visit(schema, TOP, [], false);
  return columns;
}
