/** Moves rows from a file's columns into ours, matching fields by id. No value becomes text on the way. */
import { ByteBuffer } from '@pravega-stream-tools/base';
import type { Layout, Level } from '../parquet/layout.ts';
import type { ColumnCursor } from '../parquet/reader/column-cursor.ts';
import { type Field, type FileColumn, type FileSchema, schemaOf } from '../parquet/reader/file-schema.ts';
import { Unsupported } from '../parquet/reader/parquet-file.ts';
import { structOf } from '../parquet/shared/thrift.ts';
import { Ends } from '../rows/column.ts';
import { type PushValue, valuePusher } from './copy-values.ts';
import type { FieldRules } from './field-rules.ts';

/** Copies the next value of a field. Its first entry in each column must have the level `repetition`. */
type Copy = (repetition: number) => void;

/** Cursors print their values, and these columns' way of printing is to push them elsewhere. */
const NO_TEXT = new ByteBuffer();

export class RowCopier {
  /** The file's columns, changed so that a cursor on one pushes each value into ours. */
  readonly columns: FileColumn[];
  /** Those of the current row group, in the order of `columns`. */
  cursors: readonly ColumnCursor[] = [];
  readonly copyRow: Copy;
  private readonly layout: Layout;
  private readonly rules: FieldRules;

  /** Throws `Unsupported` unless every row of such a file can be copied exactly. */
  constructor(from: FileSchema, layout: Layout, rules: FieldRules) {
    this.layout = layout;
    this.rules = rules;
    this.columns = from.columns.map((column) => withPusher(column, () => {}));
    this.copyRow = this.members(from.children, schemaOf(layout.elements.map(structOf)).children, 0);
  }

  /** `depth` counts the levels above these fields, as `Leaf.ancestors` has them. */
  private members(from: readonly Field[], to: readonly Field[], depth: number): Copy {
    const byId = new Map(from.map((field) => [field.id, field]));
    const nameless = byId.get(undefined);
    if (nameless) throw new Unsupported(`the field ${nameless.name} has no id`);
    if (byId.size < from.length) throw new Unsupported('two fields have one id');
    const copies = to.map((target) => {
      const source = byId.get(target.id);
      byId.delete(target.id);
      return source ? this.field(source, target, depth) : this.absent(target, depth);
    });
    for (const source of byId.values()) copies.push(this.dropped(source));
    return (repetition) => {
      for (const copy of copies) copy(repetition);
    };
  }

  private field(from: Field, to: Field, depth: number): Copy {
    if (from.isRepeated || from.annotation !== to.annotation || isLeaf(from) !== isLeaf(to)) throw otherType(to);
    const { present } = this.levelOf(to, depth);
    const copy = isLeaf(to)
      ? this.value(from.columns[0]!, to)
      : to.annotation
        ? this.entries(from, to, depth)
        : this.members(from.children, to.children, depth + Number(to.isOptional));
    const pushEmpty = this.emptier(to, depth);
    return (repetition) => {
      if (from.isOptional && this.skipIfAbsent(from, repetition)) {
        if (!present) throw new Unsupported(`the required field ${to.name} has a null`);
        pushEmpty();
      } else {
        copy(repetition);
        present?.pushByte(1);
      }
    };
  }

  private value(from: FileColumn, to: Field): Copy {
    const target = to.columns[0]!;
    const push = valuePusher(from, target, this.layout.leaves[target.index]!.column);
    if (!push) throw otherType(to);
    const { index } = from;
    this.columns[index] = withPusher(from, push);
    return (repetition) => this.cursors[index]!.print(repetition, NO_TEXT);
  }

  /** Of a list or a map. */
  private entries(from: Field, to: Field, depth: number): Copy {
    const [source, target] = [from.children[0]!, to.children[0]!];
    const isAlike =
      source.children.length === target.children.length &&
      source.children.every(({ id }, i) => id === target.children[i]!.id);
    if (from.children.length > 1 || !source.isRepeated || !isAlike) throw otherType(to);
    const copy = this.members(source.children, target.children, depth + 1);
    const ends = new Ends(this.levelOf(to, depth).ends!);
    const { index } = source.columns[0]!;
    return (repetition) => {
      let count = 0;
      if (!this.skipIfAbsent(source, repetition)) {
        do copy(count++ === 0 ? repetition : source.repetition);
        while (this.cursors[index]!.repetition === source.repetition);
      }
      ends.push(ends.last + count);
    };
  }

  private absent(to: Field, depth: number): Copy {
    const isNull = (field: Field): boolean =>
      (field.id === undefined || this.rules.isNullIfAbsent(field.id)) && field.children.every(isNull);
    if (!to.isOptional || !isNull(to)) throw new Unsupported(`it lacks the field ${to.name}`);
    return this.emptier(to, depth);
  }

  private dropped(from: Field): Copy {
    if (!this.rules.isDropped(from.id!)) throw new Unsupported(`the field ${from.name} would be lost`);
    const repetitionAbove = from.repetition - Number(from.isRepeated);
    return () => {
      for (const { index, maxDefinition } of from.columns) {
        const cursor = this.cursors[index]!;
        do {
          if (cursor.definition === maxDefinition) cursor.print(cursor.repetition, NO_TEXT);
          else cursor.skip(cursor.repetition, cursor.definition);
        } while (cursor.repetition > repetitionAbove);
      }
    };
  }

  /** Passes over the field if it is null or an empty list, and tells whether it did. */
  private skipIfAbsent({ columns, definition }: Field, repetition: number): boolean {
    if (this.cursors[columns[0]!.index]!.definition >= definition) return false;
    for (const { index } of columns) this.cursors[index]!.skip(repetition, definition - 1);
    return true;
  }

  /** The function that appends a null, which has a slot in every column below it. */
  private emptier(to: Field, depth: number): () => void {
    const level = this.levelOf(to, depth);
    const ends = level.ends && new Ends(level.ends);
    const { column } = this.layout.leaves[to.columns[0]!.index]!;
    const below = ends ? [] : to.children.map((child) => this.emptier(child, depth + Number(to.isOptional)));
    if (isLeaf(to)) below.push(() => column.pushEmpty());
    return () => {
      level.present?.pushByte(0);
      ends?.push(ends.last);
      for (const pushEmpty of below) pushEmpty();
    };
  }

  private levelOf(to: Field, depth: number): Level {
    const leaf = this.layout.leaves[to.columns[0]!.index]!;
    if (isLeaf(to)) return { present: leaf.present };
    return to.isOptional || to.annotation ? leaf.ancestors[depth]! : {};
  }
}

function isLeaf({ children }: Field): boolean {
  return children.length === 0;
}

function withPusher(column: FileColumn, print: PushValue): FileColumn {
  return { ...column, type: { ...column.type, print } };
}

function otherType({ name }: Field): Unsupported {
  return new Unsupported(`the field ${name} is stored as another type than its column has`);
}
