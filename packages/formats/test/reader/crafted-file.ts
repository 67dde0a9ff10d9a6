/** Small Parquet files put together byte by byte, for what neither DuckDB nor our writer produces. */
import { crc32 } from 'node:zlib';
import {
  CHUNK,
  COLUMN,
  ELEMENT,
  encodeFooter,
  FILE,
  MAGIC,
  PHYSICAL,
  REPETITION,
  ROW_GROUP,
} from '../../src/parquet/shared/footer.ts';
import { binary, encodeStruct, i32, i64, list, struct } from '../../src/parquet/shared/thrift.ts';

export const ints = (...values) => Buffer.from(Int32Array.from(values).buffer);

/** Each page is `{ values, count?, repetitions?, definitions?, checksum? }`, with plain values. */
export const leaf = (repetition, name, type, pages, element = {}) => ({
  repetition,
  name,
  type,
  pages,
  element: { [ELEMENT.type]: i32(PHYSICAL[type]), ...element },
});

export const group = (repetition, name, children, converted = undefined) => ({
  repetition,
  name,
  children,
  element: { [ELEMENT.children]: i32(children.length), [ELEMENT.converted]: converted && i32(converted) },
});

/** A run for each level. */
const runs = (levels) => (levels ? [ints(2 * levels.length), Buffer.from(levels.flatMap((level) => [2, level]))] : []);
const countOf = (page) => page.count ?? page.definitions.length;

function pageBytes(page) {
  const body = Buffer.concat([...runs(page.repetitions), ...runs(page.definitions), page.values]);
  const header = encodeStruct({
    1: i32(0),
    2: i32(body.length),
    3: i32(body.length),
    4: page.checksum && i32(crc32(body) | 0),
    5: struct({ 1: i32(countOf(page)), 2: i32(0), 3: i32(3), 4: i32(3) }),
  });
  return Buffer.concat([header, body]);
}

/** `file` and `column` replace fields of the footer. */
export function craftedFile(rows, fields, { file = {}, column = {} } = {}) {
  let body = Buffer.from(MAGIC);
  const elements = [struct({ [ELEMENT.name]: binary('schema'), [ELEMENT.children]: i32(fields.length) })];
  const chunks = [];
  const add = ({ repetition, name, type, pages, children, element }, above) => {
    const path = [...above, name];
    elements.push(
      struct({ [ELEMENT.name]: binary(name), [ELEMENT.repetition]: i32(REPETITION[repetition]), ...element }),
    );
    if (children) return children.map((child) => add(child, path));
    const bytes = Buffer.concat(pages.map(pageBytes));
    const metadata = struct({
      [COLUMN.type]: i32(PHYSICAL[type]),
      [COLUMN.encodings]: list([i32(0)]),
      [COLUMN.path]: list(path.map(binary)),
      [COLUMN.codec]: i32(0),
      [COLUMN.values]: i64(pages.reduce((sum, page) => sum + countOf(page), 0)),
      [COLUMN.rawSize]: i64(bytes.length),
      [COLUMN.size]: i64(bytes.length),
      [COLUMN.dataOffset]: i64(body.length),
      ...column,
    });
    chunks.push(struct({ [CHUNK.offset]: i64(0), [CHUNK.metadata]: metadata }));
    body = Buffer.concat([body, bytes]);
  };
  for (const field of fields) add(field, []);
  const rowGroup = {
    [ROW_GROUP.columns]: list(chunks),
    [ROW_GROUP.rawSize]: i64(body.length),
    [ROW_GROUP.rows]: i64(rows),
  };
  const footer = encodeFooter({
    [FILE.version]: i32(1),
    [FILE.schema]: list(elements),
    [FILE.rows]: i64(rows),
    [FILE.rowGroups]: list([struct(rowGroup)]),
    ...file,
  });
  return Buffer.concat([body, footer]);
}
