import { eventAt, JobError, messageOf, resolveSettings } from '@pravega-stream-tools/base';
import type { JobEnvironment, Source } from '@pravega-stream-tools/core';
import { createParquetFormat, parquetOptions, SchemaGuesser } from '@pravega-stream-tools/formats';

/** Sampling ends here even before it has its number of events, since what was seen is kept in memory. */
const MAX_SAMPLE_BYTES = 64 * 1024 * 1024;

export interface SampleSettings {
  readonly sampleSize: number;
  readonly recordName: string;
  readonly nullable: boolean;
}

async function* sample(source: Source, size: number, { log, count, signal }: JobEnvironment): AsyncGenerator<Buffer> {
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
  for await (const { batch } of items) {
    for (let i = 0; batch && i < batch.count; i++) {
      const event = eventAt(batch, i);
      yield event;
      bytes += event.length;
      if (++events >= size || bytes >= MAX_SAMPLE_BYTES) return enough.abort();
    }
  }
}

/** The text of an Avro schema that the first events of a connected, bounded source fit. */
export async function inferSchema(
  source: Source,
  settings: SampleSettings,
  environment: JobEnvironment,
): Promise<string> {
  const { log } = environment;
  const guesser = new SchemaGuesser();
  let events = 0;
  let passedOver = 0;
  let firstReason: string | undefined;
  for await (const event of sample(source, settings.sampleSize, environment)) {
    const reason = guesser.add(event);
    events++;
    firstReason ??= reason;
    if (reason) passedOver++;
  }
  const schema = guesser.schema(settings.recordName, settings.nullable);
  if (!schema) {
    const found =
      events === 0 ? 'holds no events yet' : `has no JSON object with a field among its first ${events} events`;
    const detail = firstReason ? ` (${firstReason})` : '';
    throw new JobError('nothing-to-sample', `The input ${found}${detail}. Give one that holds JSON events.`);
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
