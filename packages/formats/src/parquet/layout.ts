import type { ByteBuffer } from '@pravega-stream-tools/base';
import type { Column } from '../rows/column.ts';
import { SpreadColumn } from '../rows/flatten.ts';
import { ListColumn, MapColumn } from '../rows/list-columns.ts';
import { NullColumn, RecordColumn } from '../rows/record-column.ts';
import { ScalarColumn } from '../rows/scalar-column.ts';
import { OptionalColumn, UnionColumn } from '../rows/union-columns.ts';
import { CONVERTED, ELEMENT, LOGICAL, PHYSICAL, REPETITION, TIME_UNIT } from './shared/footer.ts';
import { binary, bool, i32, type Struct, struct, type Thrift } from './shared/thrift.ts';

/** Something on the way to a leaf that can be null, or repeats, or both. */
export interface Level {
  readonly present?: ByteBuffer | undefined;
  readonly ends?: ByteBuffer;
}

/** One column of the file. */
export interface Leaf {
  readonly path: readonly string[];
  /** From the top down. */
  readonly ancestors: readonly Level[];
  readonly present: ByteBuffer | undefined;
  readonly column: ScalarColumn;
}

/** How a table's files label a field, an element, a key or a value. */
export interface FieldLabel {
  readonly id: number;
  readonly name: string;
  /** A time that the table holds as a bare number. */
  readonly isBare?: boolean;
  /** One for each column directly inside it, in their order. */
  readonly children: readonly FieldLabel[];
}

export interface Layout {
  /** The footer's schema, which lists a group before its children. */
  readonly elements: readonly Thrift[];
  readonly leaves: readonly Leaf[];
  /** With labels: the id of each leaf's column and each group's. */
  readonly fieldIds: ReadonlyMap<Column, number>;
}

type Child = readonly [name: string, column: Column];

/** Lays columns out as parquet-avro does with three-level lists, or with `labels` as Iceberg does. */
export function layoutOf(name: string, root: RecordColumn, labels?: readonly FieldLabel[]): Layout {
  const elements: Thrift[] = [];
  const leaves: Leaf[] = [];
  const fieldIds = new Map<Column, number>();

  function addElement(elementName: string, repetition: number | undefined, rest: Struct): void {
    const repetitionField = repetition === undefined ? undefined : i32(repetition);
    elements.push(struct({ [ELEMENT.name]: binary(elementName), [ELEMENT.repetition]: repetitionField, ...rest }));
  }

  function addChildren(
    path: string[],
    children: readonly Child[],
    ancestors: Level[],
    inner?: readonly FieldLabel[],
  ): void {
    for (const [index, [childName, child]] of children.entries()) {
      const label = inner?.[index];
      add([...path, label?.name ?? childName], child, ancestors, label);
    }
  }

  function add(path: string[], given: Column, ancestors: Level[], label: FieldLabel | undefined): void {
    const outer = given instanceof SpreadColumn ? given.element : given;
    const present = outer instanceof OptionalColumn ? outer.present : undefined;
    const column = outer instanceof OptionalColumn ? outer.inner : outer;
    const repetition = present ? REPETITION.optional : REPETITION.required;
    const children = childrenOf(column);
    const childCount = { [ELEMENT.children]: i32(children.length) };
    const id = { [ELEMENT.fieldId]: label && i32(label.id) };
    if (label) fieldIds.set(column, label.id);
    if (column instanceof ScalarColumn) {
      const logical = label ? tableAnnotation(column, label) : scalarAnnotation(column);
      addElement(path.at(-1)!, repetition, { ...id, ...physicalType(column), ...logical });
      leaves.push({ path, ancestors, present, column });
    } else if (column instanceof ListColumn || column instanceof MapColumn) {
      const isList = column instanceof ListColumn;
      const entry = isList ? 'list' : 'key_value';
      addElement(path.at(-1)!, repetition, {
        ...id,
        [ELEMENT.children]: i32(1),
        ...annotation(isList ? 'list' : 'map'),
      });
      addElement(entry, REPETITION.repeated, {
        ...childCount,
        [ELEMENT.converted]: isList || label ? undefined : i32(CONVERTED.mapEntry),
      });
      addChildren([...path, entry], children, [...ancestors, { present, ends: column.ends.buffer }], label?.children);
    } else {
      addElement(path.at(-1)!, repetition, { ...id, ...childCount });
      addChildren(path, children, present ? [...ancestors, { present }] : ancestors, label?.children);
    }
  }

  const fields = childrenOf(root);
  addElement(name, undefined, { [ELEMENT.children]: i32(fields.length) });
  addChildren([], fields, [], labels);
  return { elements, leaves, fieldIds };
}

function childrenOf(column: Column): Child[] {
  if (column instanceof ListColumn) return [['element', column.element]];
  if (column instanceof MapColumn) return Object.entries({ key: column.key, value: column.value });
  if (column instanceof UnionColumn) return column.members.map((member, i) => [`member${i}`, member]);
  const fields = column instanceof RecordColumn ? column.fields : [];
  return fields.filter((field) => !(field.column instanceof NullColumn)).map((field) => [field.name, field.column]);
}

export function physicalTypeOf({ type, width }: ScalarColumn): Exclude<keyof typeof PHYSICAL, 'int96'> {
  if (type.kind === 'boolean' || type.kind === 'float' || type.kind === 'double') return type.kind;
  if (width === 0) return 'bytes';
  if ('size' in type && !(type.kind === 'decimal' && type.isInteger)) return 'fixed';
  return width === 4 ? 'int32' : 'int64';
}

function physicalType(column: ScalarColumn): Struct {
  const type = physicalTypeOf(column);
  return { [ELEMENT.type]: i32(PHYSICAL[type]), [ELEMENT.length]: type === 'fixed' ? i32(column.width) : undefined };
}

/** Old readers know only the converted type, and new ones prefer the logical type. */
function annotation(kind: keyof typeof CONVERTED & keyof typeof LOGICAL, details: Struct = {}): Struct {
  return { [ELEMENT.converted]: i32(CONVERTED[kind]), [ELEMENT.logical]: struct({ [LOGICAL[kind]]: struct(details) }) };
}

/** Iceberg has no enum, and its time of day is local. */
function tableAnnotation(column: ScalarColumn, { isBare }: FieldLabel): Struct {
  if (isBare) return {};
  if (column.type.kind === 'enum') return annotation('string');
  if (column.type.kind !== 'time') return scalarAnnotation(column);
  const details = { 1: bool(false), 2: struct({ [TIME_UNIT.micros]: struct() }) };
  return {
    [ELEMENT.converted]: i32(CONVERTED.timeMicros),
    [ELEMENT.logical]: struct({ [LOGICAL.time]: struct(details) }),
  };
}

function scalarAnnotation({ type, width }: ScalarColumn): Struct {
  switch (type.kind) {
    case 'string':
    case 'enum':
    case 'date':
      return annotation(type.kind);
    case 'uuid':
      return width === 0 ? annotation('string') : { [ELEMENT.logical]: struct({ [LOGICAL.uuid]: struct() }) };
    case 'decimal': {
      const [scale, precision] = [i32(type.scale), i32(type.precision)];
      return {
        ...annotation('decimal', { 1: scale, 2: precision }),
        [ELEMENT.scale]: scale,
        [ELEMENT.precision]: precision,
      };
    }
    case 'time':
    case 'timestamp': {
      const details = { 1: bool(type.kind === 'time' || type.isUtc), 2: struct({ [TIME_UNIT[type.unit]]: struct() }) };
      const converted = CONVERTED[`${type.kind}${type.unit === 'millis' ? 'Millis' : 'Micros'}`];
      return {
        [ELEMENT.converted]: type.unit === 'nanos' ? undefined : i32(converted),
        [ELEMENT.logical]: struct({ [LOGICAL[type.kind]]: struct(details) }),
      };
    }
    default:
      return {};
  }
}
