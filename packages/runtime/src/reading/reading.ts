import { type Logger, type Settings, UsageError } from '@pravega-stream-tools/base';
import {
  type dedupOptions,
  type fileOutputOptions,
  inputOptions,
  type routingOptions,
  type Stage,
} from '@pravega-stream-tools/core';
import { createEventDecoder, type EventDecoder, eventFormatOptions } from '@pravega-stream-tools/formats';
import { createTransformStages, transformOptions } from '../pipeline/transform.ts';

/** The options of a job that reads events: from where, in which encoding, and through which transform. */
export const readingOptions = { ...inputOptions, ...eventFormatOptions, ...transformOptions } as const;

export type ReadingSettings = Settings<typeof readingOptions> &
  Partial<Settings<typeof dedupOptions & typeof fileOutputOptions & typeof routingOptions>> & {
    readonly inferSchema?: boolean;
  };

export interface Reading<S> {
  /** For the job's other parts: with what follows from the events' format filled in, and what it used up left out. */
  readonly settings: S;
  /** They decode and transform. They hold no state, so every flow may use the same ones. */
  readonly stages: readonly Stage[];
  readonly decoder: EventDecoder | undefined;
}

/** What a job makes of its events: rows by a schema, a sample to infer one from, or events again. */
export type JobOutput = 'rows' | 'sample' | 'events';

const SCHEMA_FLAGS = ['avroSchema', 'avroSchemaFile', 'avroSchemaRoot', 'bytesEncoding'] as const;

function readsFields(settings: ReadingSettings): boolean {
  const { keyFieldNames, counterFieldName, bucketFieldNames, bucketTimeField, routingKeyFieldNames } = settings;
  const deduplicates = keyFieldNames?.length && counterFieldName?.trim();
  return Boolean(deduplicates || bucketFieldNames?.length || bucketTimeField || routingKeyFieldNames?.length);
}

function fileLayout(settings: ReadingSettings, output: JobOutput): ReadingSettings['input-fileFormat'] {
  const { 'input-fileFormat': layout, eventFormat } = settings;
  if (eventFormat !== 'json' && settings['input-file']) {
    if (layout === 'auto' || layout === 'base64') return 'base64';
    throw new UsageError(
      `--input-fileFormat ${layout} cannot hold ${eventFormat} events. Their files have one in base64 on each line.`,
    );
  }
  // A transform may be what turns lines of another kind into JSON.
  const decodesJson = !settings.transform && (output !== 'events' || readsFields(settings));
  return layout === 'auto' && decodesJson ? 'json' : layout;
}

/** With `--inferSchema` a job can do without, as it must when a transform reshapes the events or a message recurses. */
function startingSchema({ inferSchema, transform }: ReadingSettings, decoder: EventDecoder): string | undefined {
  try {
    return inferSchema && transform ? undefined : decoder.rowSchema();
  } catch (error) {
    if (inferSchema && error instanceof UsageError) return undefined;
    throw error;
  }
}

/** The rows of binary events have the events' own schema, unless they are given another. */
function flagsOfRows(settings: ReadingSettings, decoder: EventDecoder): Partial<ReadingSettings> {
  const { avroSchema, avroSchemaFile, transform } = settings;
  // The spelling of our own JSON is known, so there is nothing to warn of when its bytes look like base64.
  const bytesEncoding = settings.bytesEncoding ?? (transform ? undefined : 'avro');
  if (avroSchema || avroSchemaFile) return { bytesEncoding };
  return { bytesEncoding, avroSchema: startingSchema(settings, decoder), avroSchemaRoot: undefined };
}

/** The schema's flags were for the decoder. The output has none, and so has to be told the unit of a bucket's time. */
function flagsOfEvents(settings: ReadingSettings, decoder: EventDecoder): Partial<ReadingSettings> {
  const { eventFormat, writerSchema, writerSchemaFile, bucketTimeField, bucketTimeUnit, transform } = settings;
  const usedAvroSchema = eventFormat === 'avro' && !writerSchema && !writerSchemaFile;
  return {
    bytesEncoding: undefined,
    ...(eventFormat === 'avro' && { avroSchemaRoot: undefined }),
    ...(usedAvroSchema && { avroSchema: undefined, avroSchemaFile: undefined }),
    ...(bucketTimeField && !bucketTimeUnit && !transform && { bucketTimeUnit: decoder.timeUnitAt?.(bucketTimeField) }),
  };
}

/** Sets up all that stands between the input's bytes and the JSON that deduplication, buckets and formats see. */
export async function prepareReading<S extends ReadingSettings>(
  given: S,
  output: JobOutput,
  log: Logger,
): Promise<Reading<S>> {
  const decoder = await createEventDecoder(given, { forColumns: output !== 'events', log });
  const stages = await createTransformStages(given);
  if (decoder) stages.unshift({ name: 'event-format', traits: decoder.traits, borrows: true, process: decoder.decode });
  const implied = decoder && (output === 'rows' ? flagsOfRows : flagsOfEvents)(given, decoder);
  const settings = { ...given, 'input-fileFormat': fileLayout(given, output), ...implied };
  // A job with a choice of formats has a better answer, which is to choose another.
  const unused = output !== 'rows' && !('format' in given) && SCHEMA_FLAGS.find((flag) => settings[flag]);
  if (unused)
    throw new UsageError(`--${unused} does nothing here, since no event is decoded by it. Check --eventFormat.`);
  return { settings, stages, decoder };
}
