import { readFile, stat } from 'node:fs/promises';
import { formatBytes, messageOf, toUtf8, UsageError } from '@pravega-stream-tools/base';
import { parseExact } from '../json/parse-exact.ts';
import { jsonProblem } from '../json/scanner.ts';
import { parseSchema } from './parse-schema.ts';
import type { Schema } from './types.ts';

/** Every Parquet file carries the schema, so it must stay small. */
const MAX_SCHEMA_BYTES = 4 * 1024 * 1024;

export interface SchemaSettings {
  readonly avroSchema: string | undefined;
  readonly avroSchemaFile: string | undefined;
}

export async function loadSchema({ avroSchema, avroSchemaFile }: SchemaSettings, format: string): Promise<Schema> {
  if (avroSchema && avroSchemaFile) throw new UsageError('Give either --avroSchema or --avroSchemaFile, not both.');
  if (avroSchemaFile) return schemaOf(await readSchemaFile(avroSchemaFile), `The schema file ${avroSchemaFile}`);
  if (avroSchema) return schemaOf(flagBytes(avroSchema), '--avroSchema');
  throw new UsageError(
    `${format} output needs the events' Avro schema, in --avroSchemaFile or --avroSchema. To make one from a sample ` +
      'of the events, run: stream-tools schema infer --input-stream SCOPE/STREAM > schema.avsc',
  );
}

async function readSchemaFile(path: string): Promise<Buffer> {
  try {
    if ((await stat(path)).size > MAX_SCHEMA_BYTES) throw new Error(`it is over ${formatBytes(MAX_SCHEMA_BYTES)}`);
    return await readFile(path);
  } catch (error) {
    const problem = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new UsageError(`The schema file ${path} cannot be read: ${problem}. Check --avroSchemaFile.`, {
      cause: error,
    });
  }
}

function flagBytes(text: string): Buffer {
  if (/^\s*[{["]/.test(text)) return Buffer.from(text);
  const decoded = /^[\w+/\s-]+[=\s]*$/.test(text) ? Buffer.from(text, 'base64') : undefined;
  if (decoded && /^\s*[{["]/.test(toUtf8(decoded).toString())) return decoded;
  throw new UsageError('--avroSchema must be JSON, or base64 of JSON. To name a file, use --avroSchemaFile.');
}

function schemaOf(bytes: Buffer, origin: string): Schema {
  const json = toUtf8(bytes);
  const problem = jsonProblem(json, 0, json.length)?.replace(/^the event/, origin);
  if (problem === undefined) return parseSchema(parseExact(json));
  const withLine = problem.replace(/at offset (\d+)$/, (_, offset: string) => {
    return `on line ${json.toString('latin1', 0, Number(offset)).split('\n').length}`;
  });
  throw new UsageError(`${withLine}. An Avro schema is plain JSON in UTF-8 or UTF-16, with no comments.`);
}
