/** The numbers that the Parquet format gives to the fields and constants of its footer. */
import { decodeStruct, encodeStruct, i64, numberOf, type Struct, struct, type Thrift } from './thrift.ts';

export const FILE = { version: 1, schema: 2, rows: 3, rowGroups: 4, keyValues: 5, createdBy: 6, columnOrders: 7 };
export const ELEMENT = {
  type: 1,
  length: 2,
  repetition: 3,
  name: 4,
  children: 5,
  converted: 6,
  scale: 7,
  precision: 8,
  fieldId: 9,
  logical: 10,
};
export const ROW_GROUP = { columns: 1, rawSize: 2, rows: 3, offset: 5, size: 6, ordinal: 7 };
export const CHUNK = { filePath: 1, offset: 2, metadata: 3, encryption: 8 };
export const COLUMN = {
  type: 1,
  encodings: 2,
  path: 3,
  codec: 4,
  values: 5,
  rawSize: 6,
  size: 7,
  dataOffset: 9,
  dictionaryOffset: 11,
  statistics: 12,
  bloomOffset: 14,
  bloomSize: 15,
};
export const STATISTICS = { nulls: 3, max: 5, min: 6, isMaxExact: 7, isMinExact: 8 };
export const KEY_VALUE = { key: 1, value: 2 };

export const PHYSICAL = { boolean: 0, int32: 1, int64: 2, int96: 3, float: 4, double: 5, bytes: 6, fixed: 7 };
export const ENCODING = { plain: 0, rle: 3, dictionary: 8 };
export const CODEC = { none: 0, snappy: 1 };
export const REPETITION = { required: 0, optional: 1, repeated: 2 };
export const CONVERTED = {
  string: 0,
  map: 1,
  mapEntry: 2,
  list: 3,
  enum: 4,
  decimal: 5,
  date: 6,
  timeMillis: 7,
  timeMicros: 8,
  timestampMillis: 9,
  timestampMicros: 10,
  json: 19,
  interval: 21,
};
export const LOGICAL = {
  string: 1,
  map: 2,
  list: 3,
  enum: 4,
  decimal: 5,
  date: 6,
  time: 7,
  timestamp: 8,
  integer: 10,
  json: 12,
  uuid: 14,
  float16: 15,
};
export const TIME_UNIT = { millis: 1, micros: 2, nanos: 3 };

export const AVRO_SCHEMA_KEY = 'parquet.avro.schema';
export const MAGIC = 'PAR1';
/** The footer's length and the magic. */
export const TAIL_BYTES = 8;

/** All that follows a file's last row group. */
export function encodeFooter(metadata: Struct): Buffer {
  const footer = encodeStruct(metadata);
  const tail = Buffer.alloc(TAIL_BYTES, MAGIC);
  tail.writeUInt32LE(footer.length);
  return Buffer.concat([footer, tail]);
}

export function footerOf(file: Buffer): Struct {
  const end = file.length - TAIL_BYTES;
  return decodeStruct(file.subarray(end - file.readUInt32LE(end), end));
}

/** Where a column chunk's pages start. */
export function chunkStart(column: Struct): number {
  return numberOf(column[COLUMN.dictionaryOffset]) || numberOf(column[COLUMN.dataOffset]);
}

/** The footer's entry for a column chunk whose pages have been moved to `offset`, and nothing else with them. */
export function movedChunk(column: Struct, offset: number): Thrift {
  const shift = offset - chunkStart(column);
  const hasDictionary = numberOf(column[COLUMN.dictionaryOffset]) > 0;
  const metadata: Struct = {
    ...column,
    [COLUMN.dataOffset]: i64(numberOf(column[COLUMN.dataOffset]) + shift),
    [COLUMN.dictionaryOffset]: hasDictionary ? i64(offset) : undefined,
    [COLUMN.bloomOffset]: undefined,
    [COLUMN.bloomSize]: undefined,
  };
  return struct({ [CHUNK.offset]: i64(0), [CHUNK.metadata]: struct(metadata) });
}
