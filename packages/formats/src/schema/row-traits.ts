import { stringifyExact, type Traits } from '@pravega-stream-tools/base';
import {
  type BytesEncoding,
  type Field,
  inputScale,
  type RecordType,
  type Schema,
  soleBranch,
  type ValueType,
} from './types.ts';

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
      return `${type.isUtc ? '' : 'local-'}timestamp-${type.unit}${inputScale(type) === 0 ? '' : ` from ${type.inputUnit}`}`;
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'bytes':
      return type.size === undefined ? 'bytes' : `fixed(${type.size})`;
    default:
      return type.kind;
  }
}

function fieldsIn(type: ValueType, path: string): [string, Field][] {
  if (type.kind === 'array') return fieldsIn(type.items, path);
  if (type.kind === 'map') return fieldsIn(type.values, path);
  if (type.kind === 'union') {
    return type.branches.flatMap((branch) =>
      fieldsIn(branch, type.branches.length > 1 ? `${path}${branch.name}.` : path),
    );
  }
  if (type.kind !== 'record') return [];
  return type.fields.flatMap((field): [string, Field][] => [
    [path + field.name, field],
    ...fieldsIn(field.type, `${path}${field.name}.`),
  ]);
}

/** The path and type of each field, at any depth. */
export function fieldTypes(root: RecordType): [path: string, type: string][] {
  return fieldsIn(root, '').map(([path, field]) => [path, typeText(soleBranch(field.type) ?? field.type)]);
}

/** What decides the columns and rows of a file. Names of types, aliases and comments do not. */
export function rowTraits(
  { root }: Schema,
  settings: {
    readonly flatten: boolean;
    readonly unknownFields?: string | undefined;
    readonly bytesEncoding?: BytesEncoding | undefined;
  },
): Traits {
  const { flatten, bytesEncoding, unknownFields = 'ignore' } = settings;
  const fields = fieldsIn(root, '').map(([path, field]) => {
    const fallback = field.default === undefined ? '' : ` with the default ${stringifyExact(field.default)}`;
    return [`the field ${path}`, typeText(field.type) + fallback];
  });
  return {
    '--flatten': String(flatten),
    ...(unknownFields === 'ignore' ? {} : { '--unknownFields': unknownFields }),
    ...(bytesEncoding === 'base64' && { '--bytesEncoding': bytesEncoding }),
    ...Object.fromEntries(fields),
  };
}
