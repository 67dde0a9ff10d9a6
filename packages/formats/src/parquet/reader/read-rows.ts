import { formatBytes } from '@pravega-stream-tools/base';
import { type Data, DataType, tableFromIPC } from 'apache-arrow';
import {
  AVRO_SCHEMA_KEY,
  CHUNK,
  COLUMN,
  chunkStart,
  ELEMENT,
  encodeFooter,
  FILE,
  KEY_VALUE,
  MAGIC,
  movedChunk,
  ROW_GROUP,
} from '../shared/footer.ts';
import { bytesOf, list, numberOf, type Struct, struct, structOf, structsOf } from '../shared/thrift.ts';
import { loadParquetWasm } from '../shared/wasm.ts';
import { isLeaf, type LeafType, leafType } from './leaf-type.ts';
import { type ParquetFile, type ParquetRows, readFooter, unreadable } from './parquet-file.ts';

/** A row group is unpacked whole, in WebAssembly's 32-bit memory. */
const MAX_ROW_GROUP_BYTES = 1024 ** 3;
const BATCH_ROWS = 1024;

type SlotJson = (slot: number) => string;

export async function* readRows(file: ParquetFile, limit: number): AsyncGenerator<ParquetRows> {
  const { footer } = await readFooter(file);
  let left = limit;
  try {
    const types = structsOf(footer[FILE.schema]).filter(isLeaf).map(leafType);
    const hasUnions = membersAreUnions(footer);
    for (const rowGroup of structsOf(footer[FILE.rowGroups])) {
      if (left <= 0) return;
      const wasm = await loadParquetWasm();
      const wanted = Math.min(left, numberOf(rowGroup[ROW_GROUP.rows]));
      const table = wasm.readParquet(await rowGroupAlone(file, footer, rowGroup), {
        limit: wanted,
        batchSize: BATCH_ROWS,
      });
      for (const { schema, data, numRows } of tableFromIPC(table.intoIPCStream()).batches) {
        const leaves = types.values();
        const cells = data.children.map((child) => slotJson(child, leaves, hasUnions));
        const rows = Array.from({ length: numRows }, (_, row) => cells.map((cell) => cell(row)));
        if (numRows > 0) yield { names: schema.fields.map(({ name }) => name), rows };
      }
      left -= wanted;
    }
  } catch (error) {
    throw unreadable(file, error);
  }
}

/** Whether groups of `member0`, `member1`… can only be what Avro's unions became. */
function membersAreUnions(footer: Struct): boolean {
  const entry = structsOf(footer[FILE.keyValues]).find(
    (each) => bytesOf(each[KEY_VALUE.key])?.toString() === AVRO_SCHEMA_KEY,
  );
  return bytesOf(entry?.[KEY_VALUE.value])?.includes('"member0"') === false;
}

/** A file of one row group. Its leaves have no logical types, so that Arrow hands over every value as it is stored. */
async function rowGroupAlone(file: ParquetFile, footer: Struct, rowGroup: Struct): Promise<Buffer> {
  const columns = structsOf(rowGroup[ROW_GROUP.columns]).map((chunk) => structOf(chunk[CHUNK.metadata]));
  const start = Math.min(...columns.map(chunkStart));
  const end = Math.max(...columns.map((column) => chunkStart(column) + numberOf(column[COLUMN.size])));
  if (!(start >= 0 && start <= end && end <= file.size)) throw new Error('a row group lies outside the file');
  if (Math.max(end - start, numberOf(rowGroup[ROW_GROUP.rawSize])) > MAX_ROW_GROUP_BYTES) {
    throw new Error(`a row group is over the limit of ${formatBytes(MAX_ROW_GROUP_BYTES)}`);
  }
  const chunks = columns.map((column) =>
    movedChunk({ ...column, [COLUMN.statistics]: undefined }, chunkStart(column) - start + MAGIC.length),
  );
  const bare = { [ELEMENT.converted]: undefined, [ELEMENT.logical]: undefined };
  const elements = structsOf(footer[FILE.schema]).map((each) => struct(isLeaf(each) ? { ...each, ...bare } : each));
  const newFooter = encodeFooter({
    [FILE.version]: footer[FILE.version],
    [FILE.schema]: list(elements),
    [FILE.rows]: rowGroup[ROW_GROUP.rows],
    [FILE.rowGroups]: list([
      struct({ ...rowGroup, [ROW_GROUP.columns]: list(chunks), [ROW_GROUP.ordinal]: undefined }),
    ]),
  });
  return Buffer.concat([Buffer.from(MAGIC), await file.read(start, end), newFooter]);
}

/** Takes the types of the leaves below `data` from `leaves`, in order. */
function slotJson(data: Data, leaves: Iterator<LeafType>, hasUnions: boolean): SlotJson {
  const present = data.children.length > 0 ? groupJson(data, leaves, hasUnions) : leafJson(data, leaves.next().value);
  return data.nullCount === 0 ? present : (slot) => (data.getValid(slot) ? present(slot) : 'null');
}

function groupJson(data: Data, leaves: Iterator<LeafType>, hasUnions: boolean): SlotJson {
  const parts = DataType.isMap(data.type) ? data.children[0]!.children : data.children;
  const children = parts.map((child) => slotJson(child, leaves, hasUnions));
  if (DataType.isStruct(data.type)) {
    const names = data.type.children.map(({ name }) => JSON.stringify(name));
    if (hasUnions && names[0] === '"member0"') {
      return (slot) => children[parts.findIndex((member) => member.getValid(slot))]?.(slot) ?? 'null';
    }
    return (slot) => `{${children.map((child, i) => `${names[i]}:${child(slot)}`).join(',')}}`;
  }
  const offsets = data.valueOffsets as Int32Array;
  const joined = (slot: number, item: SlotJson): string =>
    Array.from({ length: offsets[slot + 1]! - offsets[slot]! }, (_, i) => item(offsets[slot]! + i)).join(',');
  const [first, second] = children as [SlotJson, SlotJson];
  if (!DataType.isMap(data.type)) return (slot) => `[${joined(slot, first)}]`;
  const asKey = (json: string): string => (json.startsWith('"') ? json : JSON.stringify(json));
  return (slot) => `{${joined(slot, (entry) => `${asKey(first(entry))}:${second(entry)}`)}}`;
}

function leafJson(data: Data, { toJson }: LeafType): SlotJson {
  const values = data.values as Uint8Array;
  const bytes = Buffer.from(values.buffer, values.byteOffset, values.byteLength);
  if (DataType.isBool(data.type)) return (slot) => String((bytes[slot >> 3]! & (1 << (slot & 7))) !== 0);
  const offsets = data.valueOffsets as Int32Array | undefined;
  if (offsets) return (slot) => toJson(bytes.subarray(offsets[slot], offsets[slot + 1]));
  const width = data.stride * values.BYTES_PER_ELEMENT;
  return (slot) => toJson(bytes.subarray(slot * width, (slot + 1) * width));
}
