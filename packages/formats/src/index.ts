export { createEventDecoder, type EventDecoder, eventFormatOptions } from './binary/event-format.ts';
export type {
  ByteOutput,
  FileEncoder,
  FileFormat,
  FormatColumns,
  RowField,
  RowLines,
  SchemaGrowth,
  StoredFile,
} from './format.ts';
export { Names } from './inference/column-names.ts';
export { optional } from './inference/new-fields.ts';
export { SchemaGuesser } from './inference/schema-guesser.ts';
export {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  DOT,
  isDigit,
  MINUS,
  NEWLINE,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  RETURN,
  SPACE,
} from './json/ascii.ts';
export { pushCanonical } from './json/canonical-json.ts';
export { FieldFinder, unwrapUnion, type WantedField } from './json/field-finder.ts';
export { plainNumber } from './json/held-number.ts';
export { withoutHollows } from './json/hollow.ts';
export { indentedJson } from './json/indented-json.ts';
export { IsoTime } from './json/iso-time.ts';
export { Int64 } from './json/numbers.ts';
export { parseExact } from './json/parse-exact.ts';
export { jsonProblem, skipSpace } from './json/scanner.ts';
export { hasEscape, hasHalfPair, stringAt } from './json/strings.ts';
export {
  dateText,
  decimalText,
  doubleText,
  floatText,
  numberJson,
  signedInteger,
  timestampText,
  timeText,
  uuidText,
} from './json/value-text.ts';
export { WINDOW_BYTES, WINDOW_EVENTS } from './kernel/event-window.ts';
export type { Address } from './kernel/kernel.ts';
export { findEvery, pushLines } from './kernel/quick-lines.ts';
export { QuickReader } from './kernel/quick-reader.ts';
export type { Child, Shape } from './kernel/shape.ts';
export { createParquetFormat, parquetOptions } from './parquet/create-parquet-format.ts';
export type { FieldLabel } from './parquet/layout.ts';
export type { ChunkDescription, ParquetDescription, ParquetFile, ParquetRows } from './parquet/reader/parquet-file.ts';
export {
  cellsOf,
  describeParquet,
  jsonLinesOf,
  printParquetRows,
  readParquetLines,
  readParquetRows,
} from './parquet/reader/parquet-reader.ts';
export { AVRO_SCHEMA_KEY } from './parquet/shared/footer.ts';
export {
  EXTRA_FIELD,
  type Field,
  INPUT_UNITS,
  type InputUnit,
  keysOf,
  type RecordType,
  type ScalarType,
  soleBranch,
  type TimeUnit,
  UNIT_NAMES,
  type UnionType,
  type ValueType,
} from './schema/types.ts';
export type { CopiedRows } from './tables/copy-rows.ts';
export type { ChunkSummary, RowGroupSummary } from './tables/file-summary.ts';
export { loadTableFormats, type TableFormats } from './tables/load.ts';
export type { LeafSlots, PartialRows } from './tables/partial-rows.ts';
export type { TableFormat } from './tables/table-format.ts';
export { createTextFormat, textFormatOptions } from './text/create-text-format.ts';
export { TextLines } from './text/event-lines.ts';
export { lineFormat } from './text/line-format.ts';
