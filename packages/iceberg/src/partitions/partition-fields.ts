import { UsageError } from '@pravega-stream-tools/base';
import { isStruct, type PlacedColumn } from '../model/columns.ts';
import { scalarOf } from '../model/scalars.ts';
import type { PartitionField, StructField, StructType } from '../model/schema.ts';
import { type PartitionTerm, termText } from './partition-options.ts';
import { TIME_TRANSFORMS, transformOf } from './transforms.ts';

/** Other names of a column: the keys that fill it. */
export type KeysOf = (id: number) => readonly string[];

/** The id of the column at a path through structs. A name may hold dots itself, and the longest that leads on wins. */
export function columnIdAt(struct: StructType, path: string, keysOf: KeysOf): number | undefined {
  for (let end = path.length; end > 0; end = path.lastIndexOf('.', end - 1)) {
    const name = path.slice(0, end);
    const field: StructField | undefined =
      struct.fields.find((each) => each.name === name) ?? struct.fields.find(({ id }) => keysOf(id).includes(name));
    if (!field) continue;
    if (end === path.length) return field.id;
    const id = isStruct(field.type) ? columnIdAt(field.type, path.slice(end + 1), keysOf) : undefined;
    if (id !== undefined) return id;
  }
  return undefined;
}

export function suits({ transform }: PartitionTerm, { type }: StructField): boolean {
  const scalar = scalarOf(type);
  return scalar !== undefined && transformOf(transform, scalar) !== undefined;
}

export function unsuitedError(term: PartitionTerm, { type }: StructField, advice: string): UsageError {
  const kind = typeof type === 'string' ? type : type.type;
  return new UsageError(
    `--iceberg.partitionBy cannot have ${termText(term)}, since the column of ${JSON.stringify(term.path)} has the type ${kind}. ${advice}`,
  );
}

/** Iceberg's libraries refuse a spec with two fields that say the same. */
export function overlaps(a: string, b: string): boolean {
  return a === b || (TIME_TRANSFORMS.includes(a) && TIME_TRANSFORMS.includes(b));
}

/** Named as Iceberg's libraries name it, unless another field or a column has that name. */
export function newPartitionField(
  transform: string,
  source: PlacedColumn,
  id: number,
  others: readonly PartitionField[],
  columns: ReadonlyMap<number, PlacedColumn>,
): PartitionField {
  const kind = transform.replace(/\[.*/, '').replace('truncate', 'trunc');
  const wanted = source.path.join('.') + (kind === 'identity' ? '' : `_${kind}`);
  const taken = new Set(
    [
      ...others.map(({ name }) => name),
      ...[...columns.values()].filter((column) => column.id !== source.id).map(({ path }) => path.join('.')),
    ].map((name) => name.toLowerCase()),
  );
  let name = wanted;
  for (let n = 2; taken.has(name.toLowerCase()); n++) name = `${wanted}_${n}`;
  return { 'source-id': source.id, 'field-id': id, name, transform };
}
