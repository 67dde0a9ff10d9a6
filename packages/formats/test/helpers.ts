import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { batchOf, resolveSettings, silentReporter } from '@pravega-stream-tools/base';
import { useTemporaryFolders } from '@pravega-stream-tools/testkit';
import { createParquetFormat, parquetOptions } from '../src/parquet/create-parquet-format.ts';
import { createTextFormat, textFormatOptions } from '../src/text/create-text-format.ts';

/** A record schema from `{name: type}`, or `{name: {field: {…}}}` for a field with more to it. */
export function recordOf(fields, name = 'Event') {
  return {
    type: 'record',
    name,
    fields: Object.entries(fields).map(([field, type]) => ({ name: field, ...(type.field ?? { type }) })),
  };
}

export const arrayOf = (items) => ({ type: 'array', items });
export const mapOf = (values) => ({ type: 'map', values });
export const logical = (type, logicalType, rest = {}) => ({ type, logicalType, ...rest });

const schemaFlag = (schema) =>
  schema ? { avroSchema: typeof schema === 'string' ? schema : JSON.stringify(schema) } : {};

export function parquetFormat(schema, flags = {}) {
  return createParquetFormat(resolveSettings(parquetOptions, { ...schemaFlag(schema), ...flags }));
}

export function textFormat(flags = {}, schema = undefined) {
  return createTextFormat(resolveSettings(textFormatOptions, { ...schemaFlag(schema), ...flags }));
}

/** An encoder, and all that it outputs and reports. */
export function openEncoder(format) {
  const seen = { pieces: [], rejected: [], reasons: [], logs: [], counts: {} };
  const note = (message) => seen.logs.push(message);
  const encoder = format.createEncoder(async (bytes) => void seen.pieces.push(bytes), {
    log: { ...silentReporter.log, info: note, warn: note },
    count(name, amount) {
      seen.counts[name] = (seen.counts[name] ?? 0) + amount;
    },
    reject(batch, index, reason) {
      seen.rejected.push(batch.bytes.toString('utf8', batch.starts[index], batch.ends[index]));
      seen.reasons.push(reason);
    },
  });
  return { encoder, ...seen };
}

export async function encode(format, events, batchSize = events.length) {
  const { encoder, pieces, ...seen } = openEncoder(format);
  for (let i = 0; i < events.length; i += batchSize) await encoder.write(batchOf(events.slice(i, i + batchSize)));
  await encoder.finish();
  return { ...seen, rows: encoder.rows, bytes: Buffer.concat(pieces) };
}

export function useFiles() {
  const newFolder = useTemporaryFolders();
  const save = async (bytes) => {
    const path = join(newFolder(), 'file');
    await writeFile(path, bytes);
    return path;
  };
  const toParquet = async (schema, events, flags = {}, batchSize = undefined) => {
    const result = await encode(await parquetFormat(schema, flags), events, batchSize);
    return { ...result, path: await save(result.bytes) };
  };
  return { save, toParquet };
}

export function inMemory(bytes) {
  return { name: 'the file', size: bytes.length, read: async (start, end) => bytes.subarray(start, end) };
}
