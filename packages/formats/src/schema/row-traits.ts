import { stringifyExact, type Traits } from '@pravega-stream-tools/base';
import type { Schema, ValueType } from './types.ts';

/** A record's own fields are traits by themselves. */
function typeText(type: ValueType): string {
  switch (type.kind) {
    case 'union':
      return [...type.branches.map(typeText), ...(type.isNullable ? ['null'] : [])].join(' or ');
    case 'array':
      return `array<${typeText(type.items)}>`;
    case 'map':
      return `map<${typeText(type.values)}>`;
    case 'time':
      return `time-${type.unit}`;
    case 'timestamp':
      return `${type.isUtc ? '' : 'local-'}timestamp-${type.unit}`;
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'bytes':
      return type.size === undefined ? 'bytes' : `fixed(${type.size})`;
    default:
      return type.kind;
  }
}

function fieldsIn(type: ValueType, path: string): [string, string][] {
  if (type.kind === 'array') return fieldsIn(type.items, path);
  if (type.kind === 'map') return fieldsIn(type.values, path);
  if (type.kind === 'union') {
    return type.branches.flatMap((branch) =>
      fieldsIn(branch, type.branches.length > 1 ? `${path}${branch.name}.` : path),
    );
  }
  if (type.kind !== 'record') return [];
  return type.fields.flatMap((field): [string, string][] => {
    const fallback = field.default === undefined ? '' : ` with the default ${stringifyExact(field.default)}`;
    return [
      [`the field ${path}${field.name}`, typeText(field.type) + fallback],
      ...fieldsIn(field.type, `${path}${field.name}.`),
    ];
  });
}

/** What decides the columns and rows of a file. Names of types, aliases and comments do not. */
export function rowTraits({ root }: Schema, { flatten }: { readonly flatten: boolean }): Traits {
  return { '--flatten': String(flatten), ...Object.fromEntries(fieldsIn(root, '')) };
}
