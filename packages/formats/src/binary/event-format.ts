import { createHash } from 'node:crypto';
import {
  type EventBatch,
  type Logger,
  option,
  type Settings,
  type StageContext,
  stringifyExact,
  type Traits,
  UsageError,
} from '@pravega-stream-tools/base';
import { recordOptions } from '../format.ts';
import { indentedJson } from '../json/indented-json.ts';
import { type InputUnit, type Schema, soleBranch, type ValueType } from '../schema/types.ts';
import { BatchDecoder } from './batch-decoder.ts';
import type { ValueReader } from './json-writer.ts';

const MAX_UNKNOWN_FIELDS_NAMED = 20;
const SHORT_UNITS = { millis: 'ms', micros: 'us', nanos: 'ns' } as const;

export const eventFormatOptions = {
  eventFormat: option.choice(['json', 'avro', 'protobuf'], {
    help: 'How events are encoded. Binary ones are turned into JSON before anything else.',
    default: 'json',
    example: 'protobuf',
  }),
  eventHeaderBytes: option.integer({
    help: "Bytes to pass over at the start of each binary event, such as a schema registry's header.",
    default: '0',
    example: '5',
    min: 0,
    max: 1024,
  }),
  avroSchema: recordOptions.avroSchema,
  avroSchemaFile: recordOptions.avroSchemaFile,
  avroSchemaRoot: recordOptions.avroSchemaRoot,
  bytesEncoding: recordOptions.bytesEncoding,
  writerSchema: option.text({
    help: 'The schema that Avro events were written with, if the rows have another. As JSON or base64 of the JSON.',
    defaultHelp: '--avroSchema',
    example: recordOptions.avroSchema.example,
  }),
  writerSchemaFile: { ...recordOptions.avroSchemaFile, help: 'A file that holds that schema, or a list of files.' },
  protoFile: option.text({ help: 'The .proto file of protobuf events.', example: 'reading.proto' }),
  protoPath: option.list({
    help: "Folders to look for a .proto file's imports in, before its own folder and those above it.",
    example: 'protos,third-party',
  }),
  protoSchema: option.text({
    help: 'In place of --protoFile: the text of a .proto file, or a JSON map from the names of several to their texts.',
    example: `'{"reading.proto":"message Reading { optional int32 sensor_id = 1; }"}'`,
  }),
  protoMessage: option.text({
    help: 'The message that each protobuf event is.',
    defaultHelp: "the file's only one",
    example: 'plant.Reading',
  }),
} as const;

export type EventFormatSettings = Settings<typeof eventFormatOptions>;

const FLAGS_OF_FORMAT = {
  avro: ['writerSchema', 'writerSchemaFile'],
  protobuf: ['protoFile', 'protoPath', 'protoSchema', 'protoMessage'],
} as const;

export interface EventDecoder {
  readonly traits: Traits;
  /** Gives each event as JSON, and rejects those that do not decode. It keeps no part of the batch. */
  decode(batch: EventBatch, context: StageContext): EventBatch;
  /** The text of an Avro schema that the JSON fits. It throws a `UsageError` when there is none. */
  rowSchema(): string;
  /** The unit of the number at a path, if the events' schema says that it is a timestamp. */
  timeUnitAt?(path: string): InputUnit | undefined;
}

interface Reading extends Omit<EventDecoder, 'decode'> {
  readonly read: ValueReader;
}

function versionOf(text: string): string {
  return `version ${createHash('sha256').update(text).digest('hex').slice(0, 8)}`;
}

async function loadWriterSchema(settings: EventFormatSettings): Promise<Schema> {
  const { loadSchema } = await import('../schema/load-schema.ts');
  const { writerSchema, writerSchemaFile } = settings;
  const hasRowSchema = settings.avroSchema || settings.avroSchemaFile;
  if (writerSchema || writerSchemaFile) {
    const avroSchemaRoot = hasRowSchema ? undefined : settings.avroSchemaRoot;
    const given = { avroSchema: writerSchema, avroSchemaFile: writerSchemaFile, avroSchemaRoot };
    return loadSchema(given, 'Avro').catch((cause: unknown) => {
      if (!(cause instanceof UsageError)) throw cause;
      throw new UsageError(cause.message.replace(/--avroSchema(?!Root)/g, '--writerSchema'), { cause });
    });
  }
  if (hasRowSchema) return loadSchema(settings, 'Avro');
  throw new UsageError(
    '--eventFormat avro needs the schema that the events were written with, in --avroSchemaFile or --avroSchema.',
  );
}

function timeUnitIn(given: ValueType, [step, ...rest]: readonly string[]): InputUnit | undefined {
  const type = soleBranch(given) ?? given;
  if (step === undefined) return type.kind === 'timestamp' ? (type.inputUnit ?? SHORT_UNITS[type.unit]) : undefined;
  const field = type.kind === 'record' ? type.fields.find(({ name }) => name === step) : undefined;
  return field && timeUnitIn(field.type, rest);
}

async function avroReading(settings: EventFormatSettings): Promise<Reading> {
  const { avroReader } = await import('./avro-reader.ts');
  const writerSchema = await loadWriterSchema(settings);
  return {
    read: avroReader(writerSchema),
    timeUnitAt: (path) => timeUnitIn(writerSchema.root, path.split('.')),
    traits: { 'the schema of the events': versionOf(stringifyExact(writerSchema.json)) },
    rowSchema: () => `${indentedJson(Buffer.from(stringifyExact(writerSchema.json)))}\n`,
  };
}

function unknownFieldWarner(log: Logger): (message: string, number: number) => void {
  const named = new Set<string>();
  return (message, number) => {
    const field = `${number} of ${message}`;
    if (named.size >= MAX_UNKNOWN_FIELDS_NAMED || named.has(field)) return;
    named.add(field);
    log.warn(
      `An event has field ${field}, which the .proto file does not name. Its JSON holds it in base64 under the key "#${number}". Give the .proto file that the writer has.`,
    );
  };
}

async function protobufReading(settings: EventFormatSettings, forColumns: boolean, log: Logger): Promise<Reading> {
  const { loadProtoMessage } = await import('./load-proto.ts');
  const { modelOf, describeModel } = await import('./proto-model.ts');
  const { protoReader } = await import('./proto-reader.ts');
  const { avroSchemaOf } = await import('./proto-schema.ts');
  const message = modelOf(loadProtoMessage(settings));
  return {
    read: protoReader(message, { structsAsText: forColumns, onUnknownField: unknownFieldWarner(log) }),
    traits: { 'the schema of the events': `${message.name}, ${versionOf(describeModel(message))}` },
    rowSchema: () => avroSchemaOf(message),
  };
}

function refuseMisplacedFlags(settings: EventFormatSettings): void {
  const { eventFormat, eventHeaderBytes } = settings;
  for (const [format, flags] of Object.entries(FLAGS_OF_FORMAT)) {
    const misplaced = format !== eventFormat && flags.find((flag) => settings[flag]?.length);
    if (misplaced) throw new UsageError(`--${misplaced} does nothing without --eventFormat ${format}.`);
  }
  if (eventFormat === 'json' && eventHeaderBytes > 0) {
    throw new UsageError('--eventHeaderBytes does nothing without --eventFormat avro or protobuf.');
  }
}

/** The decoder of binary events, or none for JSON. `forColumns` says that the JSON is to become rows. */
export async function createEventDecoder(
  settings: EventFormatSettings,
  { forColumns, log }: { readonly forColumns: boolean; readonly log: Logger },
): Promise<EventDecoder | undefined> {
  refuseMisplacedFlags(settings);
  const { eventFormat, eventHeaderBytes: headerBytes, bytesEncoding } = settings;
  if (eventFormat === 'json') return undefined;
  const isAvro = eventFormat === 'avro';
  const { read, traits, ...rest } = await (isAvro ? avroReading(settings) : protobufReading(settings, forColumns, log));
  const bytesInBase64 = bytesEncoding === 'base64';
  const decoder = new BatchDecoder({ format: isAvro ? 'Avro' : 'protobuf', read, headerBytes, bytesInBase64 });
  return {
    ...rest,
    decode: (batch, context) => decoder.decode(batch, context),
    traits: {
      '--eventFormat': eventFormat,
      '--eventHeaderBytes': String(headerBytes),
      "the bytes in events' JSON": bytesInBase64 ? 'base64' : 'avro',
      ...traits,
    },
  };
}
