import {
  type EventBatch,
  eventAt,
  JobError,
  messageOf,
  type Reject,
  resolveSettings,
  sliceEvents,
} from '@pravega-stream-tools/base';
import type { JobEnvironment, Source } from '@pravega-stream-tools/core';
import { createParquetFormat, parquetOptions, SchemaGuesser } from '@pravega-stream-tools/formats';
import type { Reading } from '../reading/reading.ts';

/** Sampling ends here even before it has its number of events, since what was seen is kept in memory. */
const MAX_SAMPLE_BYTES = 64 * 1024 * 1024;
const MAX_FIELDS_NAMED = 20;

export interface SampleSettings {
  readonly sampleSize: number;
  readonly recordName: string;
  readonly nullable: boolean;
  readonly transform: string | undefined;
}

/** The first events of the input, as they are before any stage. */
async function* sample(
  source: Source,
  size: number,
  { log, count, signal }: JobEnvironment,
  reject: Reject,
): AsyncGenerator<EventBatch> {
  const enough = new AbortController();
  const items = source.read({
    log,
    count,
    subtask: 0,
    parallelism: 1,
    start: (await source.resolveStart?.()) ?? null,
    end: await source.resolveEnd?.(),
    positions: {},
    signal: AbortSignal.any([signal, enough.signal]),
    takeOver: async () => true,
    setLag: () => {},
  });
  let events = 0;
  let bytes = 0;
  const hasEnough = (): boolean => events >= size || bytes >= MAX_SAMPLE_BYTES;
  for await (const { batch, unreadable } of items) {
    let taken = 0;
    for (; batch && taken < batch.count && !hasEnough(); taken++, events++) bytes += eventAt(batch, taken).length;
    if (batch && taken > 0) yield sliceEvents(batch, 0, taken);
    for (let i = 0; unreadable && i < unreadable.events.count && !hasEnough(); i++, events++) {
      reject(unreadable.events, i, unreadable.reason);
    }
    if (hasEnough()) return enough.abort();
  }
}

/** Binary events have a schema already, which says more than their JSON could. A transform may change their shape. */
export function declaredSchema({ decoder, settings }: Reading<SampleSettings>): string | undefined {
  return settings.transform || settings.nullable ? undefined : decoder?.rowSchema();
}

/** The text of an Avro schema that the first events of a connected, bounded source fit. */
export async function inferSchema(
  source: Source,
  reading: Reading<SampleSettings>,
  environment: JobEnvironment,
): Promise<string> {
  const { log, count } = environment;
  const { settings, stages } = reading;
  const declared = declaredSchema(reading);
  const guesser = new SchemaGuesser();
  let events = 0;
  let passedOver = 0;
  let firstReason: string | undefined;
  const tally = (reason: string | undefined): void => {
    events++;
    firstReason ??= reason;
    if (reason) passedOver++;
  };
  const reject: Reject = (_, __, reason) => tally(reason);
  for await (let batch of sample(source, settings.sampleSize, environment, reject)) {
    for (const stage of stages) if (batch.count > 0) batch = await stage.process(batch, { log, count, reject });
    for (let i = 0; i < batch.count; i++) tally(declared ? undefined : guesser.add(eventAt(batch, i)));
  }
  if (declared && (passedOver < events || events === 0)) {
    if (firstReason) log.warn(`${passedOver} of ${events} events do not decode. The first reason: ${firstReason}.`);
    return declared;
  }
  if (reading.decoder && passedOver === events && firstReason) {
    throw new JobError('nothing-to-sample', `None of the first ${events} events can be used: ${firstReason}.`);
  }
  const schema = guesser.schema(settings.recordName, settings.nullable);
  if (!schema) {
    const found =
      events === 0 ? 'holds no events yet' : `has no JSON object with a field among its first ${events} events`;
    const detail = firstReason ? ` (${firstReason})` : '';
    throw new JobError('nothing-to-sample', `The input ${found}${detail}. Give one that holds JSON events.`);
  }
  if (guesser.unheldFields.length > 0) {
    log.warn(
      `No type holds all the numbers of ${guesser.unheldFields.slice(0, MAX_FIELDS_NAMED).join(', ')}, so the schema has none for them. Choose one that may round, or run the job with --unknownFields keep.`,
    );
  }
  if (firstReason) log.warn(`${passedOver} of ${events} events were passed over. The first reason: ${firstReason}.`);
  log.info(`The schema is based on ${events - passedOver} of the input's events.`);
  const text = `${JSON.stringify(schema, undefined, 2)}\n`;
  // A schema past one of the limits is still a good start, so it is printed with a warning.
  await createParquetFormat(resolveSettings(parquetOptions, { avroSchema: text })).catch((error: unknown) =>
    log.warn(messageOf(error)),
  );
  return text;
}
