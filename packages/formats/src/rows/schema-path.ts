import { firstSteps } from '../json/field-path.ts';
import { type Field, keysOf, type RecordType, type ValueType } from '../schema/types.ts';

/** A field of a record, and the rest of a path, to be followed inside it. */
export interface FieldStep {
  readonly field: Field;
  readonly rest: string | undefined;
}

/** The field that takes an event's key. A field's name goes before another's alias. */
export function ownerOf({ fields }: RecordType, key: string): Field | undefined {
  return fields.find((field) => keysOf(field)[0] === key) ?? fields.find((field) => keysOf(field).includes(key));
}

/** Where a path begins in a record, by names or aliases. Undefined when the schema does not name it. */
export function stepInto(record: RecordType, path: string): FieldStep | undefined {
  for (const [key, rest] of firstSteps(path)) {
    const field = ownerOf(record, key);
    if (field && reaches(field.type, rest)) return { field, rest };
  }
  return undefined;
}

export function reaches(type: ValueType, path: string | undefined): boolean {
  if (path === undefined) return true;
  if (type.kind === 'union') return type.branches.some((branch) => reaches(branch, path));
  if (type.kind === 'record') return stepInto(type, path) !== undefined;
  if (type.kind !== 'map') return false;
  const { values } = type;
  return firstSteps(path).some(([, rest]) => (rest === undefined ? values.kind !== 'record' : reaches(values, rest)));
}
