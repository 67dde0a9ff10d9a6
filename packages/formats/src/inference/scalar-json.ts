import type { Json } from '@pravega-stream-tools/base';
import type { ScalarType } from '../schema/types.ts';

/** How an Avro schema spells a type that inference chooses. */
export function scalarJson(type: ScalarType): Json {
  switch (type.kind) {
    case 'date':
      return { type: 'int', logicalType: 'date' };
    case 'timestamp':
      return { type: 'long', logicalType: `${type.isUtc ? '' : 'local-'}timestamp-${type.unit}` };
    case 'decimal':
      return { type: 'bytes', logicalType: 'decimal', precision: type.precision, scale: type.scale };
    default:
      return type.kind;
  }
}
