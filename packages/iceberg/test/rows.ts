// Events through `tableRows`, with no job and no storage around them.
import { buffer } from 'node:stream/consumers';
import { batchOf, resolveSettings, silentReporter, sliceEvents } from '@pravega-stream-tools/base';
import { parquetOptions } from '@pravega-stream-tools/formats';
import { applyChange, newMetadata } from '../src/catalogs/folder/apply-change.ts';
import { currentSchemaOf, defineTable, partitionOptions, tableRows } from '../src/index.ts';
import { columnsById } from '../src/model/columns.ts';

/** A record schema from `{name: type}`, or `{name: {field: {…}}}` for a field with more to it. */
export const recordOf = (fields, name = 'Event') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, ...(type.field ?? { type }) })),
});
export const arrayOf = (items) => ({ type: 'array', items });
export const logical = (type, logicalType, rest = {}) => ({ type, logicalType, ...rest });
export const decimal = (precision, scale) => logical('bytes', 'decimal', { precision, scale });
export const MICROS = logical('long', 'timestamp-micros');
export const MILLIS = logical('long', 'timestamp-millis');

export function settingsOf(fields, { partitionBy, ...flags } = {}) {
  return resolveSettings(
    { ...parquetOptions, ...partitionOptions },
    {
      ...(fields && { avroSchema: JSON.stringify(recordOf(fields)) }),
      ...(partitionBy && { 'iceberg.partitionBy': partitionBy }),
      ...flags,
    },
  );
}

export function tableOf(definition) {
  return newMetadata(definition, { uuid: 'u', location: '/t', now: 0 });
}

export async function newTable(fields, flags) {
  return tableOf(await defineTable(settingsOf(fields, flags)));
}

/** The table after another engine has changed its top-level fields. */
export function altered(metadata, change) {
  const schema = {
    type: 'struct',
    'schema-id': metadata.schemas.length,
    fields: change(currentSchemaOf(metadata).fields),
  };
  const lastId = Math.max(metadata['last-column-id'], ...columnsById(schema).keys());
  return {
    ...metadata,
    schemas: [...metadata.schemas, schema],
    'current-schema-id': schema['schema-id'],
    'last-column-id': lastId,
  };
}

export const eventsOf = (events) =>
  batchOf(events.map((event) => (typeof event === 'string' ? event : JSON.stringify(event))));

export async function linesOf(rows, files) {
  const lines = [];
  for (const { bytes } of files) {
    const read = async function* (start, end) {
      yield bytes.subarray(start, end);
    };
    const text = String(await buffer(rows.rowLines.ofFile({ location: 'a file', size: bytes.length, read })));
    lines.push(...text.split('\n').slice(0, -1));
  }
  return lines;
}

/** Changes the table as the events call for, and writes a file for each partition. `flush` ends a row group after each event. */
export async function write(table, settings, events, { flush = false } = {}) {
  const batch = eventsOf(events);
  let [metadata, rows] = [table, await tableRows(table, settings)];
  for (let change = rows.changeFor(batch); change; change = rows.changeFor(batch)) {
    metadata = applyChange(metadata, change, 1);
    rows = await tableRows(metadata, settings);
  }
  const [files, reasons] = [[], []];
  const reject = (_batch, _index, reason) => reasons.push(reason);
  for (const { folder, partition, events: own } of rows.split(batch, reject)) {
    const pieces = [];
    const encoder = rows.format.createEncoder(async (bytes) => void pieces.push(bytes), { ...silentReporter, reject });
    for (let start = 0; start < own.count; start += flush ? 1 : own.count) {
      await encoder.write(flush ? sliceEvents(own, start, start + 1) : own);
      await encoder.flush();
    }
    await encoder.finish();
    if (encoder.rows > 0) files.push({ folder, partition, bytes: Buffer.concat(pieces), ...rows.metricsOf(encoder) });
  }
  return { metadata, rows, files, reasons, lines: await linesOf(rows, files) };
}

export async function writeNew(fields, flags, events, options) {
  return write(await newTable(fields, flags), settingsOf(fields, flags), events, options);
}

/** `path type`, with `?` for an optional column. */
export function columnsOf(metadata) {
  return [...columnsById(currentSchemaOf(metadata)).values()].map(
    ({ path, type, required }) => `${path.join('.')} ${type.type ?? type}${required ? '' : '?'}`,
  );
}
