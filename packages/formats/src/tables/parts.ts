export { emptySchema, withoutExtraField } from '../inference/add-fields.ts';
export { isUsedUp, MAX_GROWN_BYTES } from '../inference/grow-schema.ts';
export { growthOf } from '../parquet/create-parquet-format.ts';
export { flattenedType } from '../rows/flatten.ts';
export { loadSchema } from '../schema/load-schema.ts';
export { rowTraits } from '../schema/row-traits.ts';
export { TableFormat } from './table-format.ts';
