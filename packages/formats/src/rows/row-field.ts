import { ByteBuffer, viewOf } from '@pravega-stream-tools/base';
import type { RowField } from '../format.ts';
import { firstSteps } from '../json/field-path.ts';
import {
  type Field,
  keysOf,
  type RecordType,
  type ScalarType,
  type Schema,
  soleBranch,
  type ValueType,
} from '../schema/types.ts';
import { buildColumns } from './build-columns.ts';
import { type Column, ColumnBuffers, Input, RowsTooLarge } from './column.ts';
import type { MapColumn } from './list-columns.ts';
import { NullColumn, type RecordColumn, type RecordField } from './record-column.ts';
import { plainText } from './row-json.ts';
import { ScalarColumn } from './scalar-column.ts';
import { type FieldStep, ownerOf, reaches, stepInto } from './schema-path.ts';
import { OptionalColumn, UnionColumn } from './union-columns.ts';

type Outcome = ReturnType<RowField['read']>;
/** Follows the path from one slot of a column. Undefined where the value has no such part. */
type Locator = (slot: number) => Outcome | undefined;

/** How the rows take their values. */
export interface ValueRules {
  /** A value that does not fit an optional column is null. */
  readonly keepsMisfits: boolean;
  readonly bytesEncoding: string | undefined;
}

/** Reads one field of events with columns like the rows' own. Undefined when the schema does not name the path. */
export function rowFieldOf({ root }: Schema, path: string, rules: ValueRules): RowField | undefined {
  const step = stepInto(root, path);
  return step && new ColumnField(root, narrowedField(root, step, rules.keepsMisfits), step.rest, rules);
}

/** The field, less all that has no bearing on the path, which is then merely skipped. */
function narrowedField(record: RecordType, { field, rest }: FieldStep, keepsMisfits: boolean): Field {
  const aliases = field.aliases.filter((alias) => ownerOf(record, alias) === field);
  return { ...field, aliases, type: rest === undefined ? field.type : narrowed(field.type, rest, keepsMisfits) };
}

/** A union stays whole where a record's other fields help to tell its branch, or a wrapper from a value. */
function narrowed(type: ValueType, path: string, keepsMisfits: boolean): ValueType {
  if (type.kind === 'record') return { ...type, fields: [narrowedField(type, stepInto(type, path)!, keepsMisfits)] };
  const sole = soleBranch(type);
  // Any misfit in an optional record may make all of it null.
  if (type.kind !== 'union' || sole?.kind !== 'record' || keepsMisfits) return type;
  const wrappers = [sole.name, sole.name.slice(sole.name.lastIndexOf('.') + 1)];
  return wrappers.some((key) => ownerOf(sole, key)) ? type : { ...type, branches: [narrowed(sole, path, false)] };
}

class ColumnField implements RowField {
  readonly keys: readonly string[];
  readonly isTopLevel: boolean;
  readonly types: ScalarType[] = [];
  typeIndex = 0;
  values = new ByteBuffer();
  start = 0;
  end = 0;
  private slot = 0;
  private readonly textMakers: (((slot: number) => string) | undefined)[] = [];
  private readonly top: RecordField;
  private readonly locate: Locator;
  private readonly input = new Input(Buffer.alloc(0), false);
  private isTooLarge = false;

  constructor(root: RecordType, field: Field, rest: string | undefined, rules: ValueRules) {
    this.keys = keysOf(field);
    this.isTopLevel = rest === undefined;
    this.input.keepsMisfits = rules.keepsMisfits;
    this.input.hasBase64 = rules.bytesEncoding === 'base64';
    this.top = buildColumns({ ...root, fields: [field] }, false, new ColumnBuffers()).fields[0]!;
    this.locate = this.locator(field.type, this.top.column, rest);
  }

  get problem(): string {
    return this.isTooLarge ? `field "${this.top.name}" is too large` : this.input.describeRefusal();
  }

  read(bytes: Buffer, start: number, end: number): Outcome {
    const { input } = this;
    const { column, whenAbsent } = this.top;
    if (input.bytes !== bytes) {
      input.bytes = bytes;
      input.view = viewOf(bytes);
    }
    input.end = end;
    input.leftovers.count = 0;
    if (whenAbsent) whenAbsent.leftovers.count = 0;
    this.isTooLarge = false;
    column.truncate(0);
    if (start < 0 && whenAbsent === null) return 'null';
    try {
      const after =
        start >= 0 ? column.read(input, start, 1) : whenAbsent ? column.read(whenAbsent, 0, 0) : input.miss(column);
      return after < 0 ? 'misfit' : (this.locate(0) ?? 'null');
    } catch (error) {
      if (!(error instanceof RowsTooLarge)) throw error;
      this.isTooLarge = true;
      return 'misfit';
    }
  }

  text(): string {
    const encoding = this.types[this.typeIndex]!.kind === 'bytes' ? 'base64' : 'utf8';
    return this.textMakers[this.typeIndex]?.(this.slot) ?? this.values.bytes.toString(encoding, this.start, this.end);
  }

  private locator(type: ValueType, column: Column, path: string | undefined): Locator {
    if (!reaches(type, path)) return () => undefined;
    if (column instanceof OptionalColumn) {
      const inner = this.locator(soleBranch(type) ?? type, column.inner, path);
      const whenNull = path === undefined ? 'null' : undefined;
      return (slot) => (column.present.bytes[slot] === 0 ? whenNull : inner(slot));
    }
    if (column instanceof UnionColumn && type.kind === 'union') {
      const { members } = column;
      const branches = members.map(({ inner }, index) => this.locator(type.branches[index]!, inner, path));
      return (slot) => branches[members.findIndex(({ present }) => present.bytes[slot] === 1)]!(slot);
    }
    if (path !== undefined && type.kind === 'map') return this.entryLocator(type.values, column as MapColumn, path);
    if (path !== undefined && type.kind === 'record') {
      const { field, rest } = stepInto(type, path)!;
      return this.locator(field.type, (column as RecordColumn).fields[type.fields.indexOf(field)]!.column, rest);
    }
    if (column instanceof ScalarColumn) return this.leafLocator(column);
    return () => (column instanceof NullColumn ? 'null' : 'composite');
  }

  private entryLocator(valueType: ValueType, { ends, key: keys, value }: MapColumn, path: string): Locator {
    const ways = firstSteps(path).map(([key, rest]) => ({
      key: Buffer.from(key),
      inner: this.locator(valueType, value, rest),
    }));
    return (slot) => {
      const first = ends.startOf(slot);
      for (const { key, inner } of ways) {
        let entry = ends.startOf(slot + 1) - 1;
        while (entry >= first && key.compare(keys.values.bytes, keys.startOf(entry), keys.startOf(entry + 1)) !== 0)
          entry--;
        const outcome = entry < first ? undefined : inner(entry);
        if (outcome) return outcome;
      }
      return undefined;
    };
  }

  private leafLocator(column: ScalarColumn): Locator {
    const typeIndex = this.types.push(column.type) - 1;
    this.textMakers.push(plainText(column));
    return (slot) => {
      this.typeIndex = typeIndex;
      this.values = column.values;
      this.slot = slot;
      this.start = column.startOf(slot);
      this.end = column.startOf(slot + 1);
      return 'scalar';
    };
  }
}
