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
export { indentedJson } from './json/indented-json.ts';
export { IsoTime } from './json/iso-time.ts';
export { Int64 } from './json/numbers.ts';
export { jsonProblem, skipSpace } from './json/scanner.ts';
export { hasEscape, stringAt } from './json/strings.ts';
export { decimalText, signedInteger } from './json/value-text.ts';
export { WINDOW_BYTES, WINDOW_EVENTS } from './kernel/event-window.ts';
export type { Address } from './kernel/kernel.ts';
export { findEvery, pushLines } from './kernel/quick-lines.ts';
export { QuickReader } from './kernel/quick-reader.ts';
export type { Child, Shape } from './kernel/shape.ts';
export { createParquetFormat, parquetOptions } from './parquet/create-parquet-format.ts';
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
export { INPUT_UNITS, type InputUnit, type ScalarType, UNIT_NAMES } from './schema/types.ts';
export { createTextFormat, textFormatOptions } from './text/create-text-format.ts';
export { TextLines } from './text/event-lines.ts';
export { lineFormat } from './text/line-format.ts';
