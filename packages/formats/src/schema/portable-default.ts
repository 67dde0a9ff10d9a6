import { type ExactJson, ExactNumber } from '@pravega-stream-tools/base';
import type { ValueType } from './types.ts';

/**
 * Whether a default is spelt as every Avro library expects. We also take ISO 8601 text, decimal numbers and any branch
 * of a union, but a reader that found those in a file's schema would refuse the file.
 */
export function isPortableDefault(value: ExactJson, type: ValueType): boolean {
  switch (type.kind) {
    case 'null':
      return value === null;
    case 'boolean':
      return typeof value === 'boolean';
    case 'float':
    case 'double':
      return value instanceof ExactNumber;
    case 'int':
    case 'long':
    case 'date':
    case 'time':
    case 'timestamp':
      return value instanceof ExactNumber && /^-?\d+$/.test(value.text);
    case 'union':
      return isPortableDefault(value, type.first);
    case 'array':
      return Array.isArray(value) && value.every((item) => isPortableDefault(item, type.items));
    case 'map':
      return value instanceof Map && [...value.values()].every((item) => isPortableDefault(item, type.values));
    case 'record':
      return (
        value instanceof Map &&
        type.fields.every((field) => {
          const member = value.has(field.name) ? value.get(field.name) : field.default;
          return member !== undefined && isPortableDefault(member, field.type);
        })
      );
    default:
      return typeof value === 'string';
  }
}
