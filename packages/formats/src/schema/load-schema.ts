import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { formatBytes, messageOf, parseList, UsageError } from '@pravega-stream-tools/base';
import { linkSchemas, type SchemaDocument } from './link-schemas.ts';
import { parseSchema } from './parse-schema.ts';
import { parseSchemaText, startsAsJson } from './schema-text.ts';
import type { Schema } from './types.ts';

/** For all files together. Every Parquet file carries the schema, so it must stay small. */
const MAX_SCHEMA_BYTES = 4 * 1024 * 1024;

export interface SchemaSettings {
  readonly avroSchema: string | undefined;
  readonly avroSchemaFile: string | undefined;
  readonly avroSchemaRoot?: string | undefined;
}

export async function loadSchema(settings: SchemaSettings, format: string): Promise<Schema> {
  const documents = await readDocuments(settings, format);
  const root = settings.avroSchemaRoot || undefined;
  const { json } = documents[0]!;
  const isWhole = documents.length === 1 && !Array.isArray(json) && root === undefined;
  return parseSchema(isWhole ? json : linkSchemas(documents, root));
}

async function readDocuments(
  { avroSchema, avroSchemaFile }: SchemaSettings,
  format: string,
): Promise<SchemaDocument[]> {
  const paths = avroSchemaFile ? pathsIn(avroSchemaFile) : [];
  if (avroSchema && paths.length > 0) throw new UsageError('Give either --avroSchema or --avroSchemaFile, not both.');
  if (avroSchema) return [{ origin: '--avroSchema', json: parseSchemaText(flagBytes(avroSchema), '--avroSchema') }];
  if (paths.length === 0) {
    throw new UsageError(
      `${format} output needs the events' Avro schema, in --avroSchemaFile or --avroSchema. To make one from a sample ` +
        'of the events, run: stream-tools schema infer --input-stream SCOPE/STREAM > schema.avsc' +
        (format === 'Parquet' ? '. Or let the job work it out as it goes, with --inferSchema.' : ''),
    );
  }
  const documents: SchemaDocument[] = [];
  let usedBytes = 0;
  for (const path of paths) {
    const bytes = await readSchemaFile(path, usedBytes);
    usedBytes += bytes.length;
    documents.push({ origin: path, json: parseSchemaText(bytes, `The schema file ${path}`) });
  }
  return documents;
}

/** A file's own name may hold a comma, so the value is a list only if there is no such file. */
function pathsIn(value: string): string[] {
  return existsSync(value) ? [value] : (parseList(value) ?? [value]);
}

async function readSchemaFile(path: string, usedBytes: number): Promise<Buffer> {
  try {
    if (usedBytes + (await stat(path)).size > MAX_SCHEMA_BYTES) {
      throw new Error(
        `${usedBytes > 0 ? 'with the files before it, ' : ''}it is over ${formatBytes(MAX_SCHEMA_BYTES)}`,
      );
    }
    return await readFile(path);
  } catch (error) {
    const problem = (error as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new UsageError(`The schema file ${path} cannot be read: ${problem}. Check --avroSchemaFile.`, {
      cause: error,
    });
  }
}

function flagBytes(text: string): Buffer {
  const bytes = Buffer.from(text, /^[\w+/\s-]+[=\s]*$/.test(text) ? 'base64' : 'utf8');
  if (startsAsJson(bytes)) return bytes;
  throw new UsageError('--avroSchema must be JSON, or base64 of JSON. To name a file, use --avroSchemaFile.');
}
