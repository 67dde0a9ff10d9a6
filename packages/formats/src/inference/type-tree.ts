import { type RecordType, soleBranch, type ValueType } from '../schema/types.ts';
import type { Place } from './new-fields.ts';

export function childrenOf(type: ValueType): readonly ValueType[] {
  if (type.kind === 'record') return type.fields.map((field) => field.type);
  if (type.kind === 'union') return type.branches;
  if (type.kind === 'array') return [type.items];
  return type.kind === 'map' ? [type.values] : [];
}

export function columnCount(type: ValueType): number {
  const children = childrenOf(type);
  return children.length > 0 || type.kind === 'record'
    ? children.reduce((sum, child) => sum + columnCount(child), 0)
    : 1;
}

/** Each record of a schema, by its name. */
export function placesOf(root: RecordType): Map<string, Place & { readonly record: RecordType }> {
  const places = new Map<string, Place & { readonly record: RecordType }>();
  const visit = (type: ValueType, depth: number): void => {
    if (type.kind === 'record') {
      const { uses = 0, depth: deepest = 0 } = places.get(type.name) ?? {};
      places.set(type.name, { record: type, uses: uses + 1, depth: Math.max(depth, deepest) });
    }
    for (const child of childrenOf(type)) visit(child, soleBranch(type) ? depth : depth + 1);
  };
  visit(root, 0);
  return places;
}
