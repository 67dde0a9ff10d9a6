import type { FileFormat } from '../format.ts';
import type { Schema } from '../schema/types.ts';
import { rowFieldOf, type ValueRules } from './row-field.ts';

/**
 * The format that `create` makes, with the `columns` that buckets ask for. They go by the schema as it was given, so
 * that an event's folder does not depend on how far a schema has grown.
 */
export function formatWithColumns(
  given: Schema,
  rules: ValueRules,
  create: (omittedPaths: readonly string[]) => FileFormat,
  mayAdd = false,
): FileFormat {
  // A format is costly to make, and a job makes its sinks many times.
  const narrower = new Map<string, FileFormat>();
  const columns: FileFormat['columns'] = {
    mayAdd,
    fieldAt: (path) => rowFieldOf(given, path, rules),
    without(paths) {
      const key = JSON.stringify(paths);
      if (!narrower.has(key)) narrower.set(key, Object.assign(create(paths), { columns }));
      return narrower.get(key)!;
    },
  };
  return Object.assign(create([]), { columns });
}
