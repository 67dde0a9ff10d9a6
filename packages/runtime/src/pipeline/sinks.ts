import { eventAt, type Logger, type Options, prefixed, type Settings, UsageError } from '@pravega-stream-tools/base';
import {
  type BatchRouter,
  ConsoleSink,
  clusterOptions,
  openFileOutput,
  openStreamOutput,
  openTableOutput,
  parquetOutputOptions,
  refusingLoops,
  routingOf,
  TABLE_SINK_NAME,
  withOutput,
  writesTable,
} from '@pravega-stream-tools/core';
import {
  createParquetFormat,
  createTextFormat,
  type FileFormat,
  parquetOptions,
  textFormatOptions,
} from '@pravega-stream-tools/formats';
import { icebergOptions } from '@pravega-stream-tools/iceberg';
import { routingPosition } from '@pravega-stream-tools/pravega';
import { storageOptions } from '@pravega-stream-tools/storage';
import { describeError, kindOf } from '../modules/user-code.ts';
import { type Flags, fileSinkOptions, settingsFrom, streamSinkOptions } from './common-flags.ts';
import { type ConnectorContext, OPEN, type OpenedSink, type PipelineSink } from './connectors.ts';
import { Collection, logSink } from './memory-sinks.ts';

type Payload = Uint8Array | string;

interface Named {
  /** Every file or stream sink but the main one has a name. Keep it: the job's state refers to the sink by it. */
  readonly name?: string;
}

interface Routed {
  /** Works out each event's routing key, in place of `fixedRoutingKey` and `routingKeyFieldNames`. */
  readonly routingKey?: (event: Buffer) => string;
}

/** A sink for tests. */
export interface Collector<T> extends PipelineSink<T> {
  /** What has been published so far. */
  readonly values: readonly T[];
}

/** The command line describes the main sink. A named one takes from it only `shared`: how to reach the servers. */
function settingsFor(name: string | undefined, { settings }: ConnectorContext, shared: Options): Settings<Options> {
  if (name === undefined) return settings;
  if (!/^[\w.-]{1,100}$/.test(name)) {
    throw new UsageError(`A sink's name is up to 100 letters, digits, dots and dashes, not ${JSON.stringify(name)}.`);
  }
  return Object.fromEntries(Object.keys(shared).map((flag) => [flag, settings[flag]]));
}

function noDestination(name: string, flag: string): UsageError {
  return new UsageError(`The sink "${name}" needs its own "${flag}", since --${flag} belongs to the main sink.`);
}

function createFormat(settings: Settings<typeof fileSinkOptions>): Promise<FileFormat> {
  const { format, compression } = settings;
  if (format === 'parquet') return createParquetFormat(settingsFrom(parquetOptions, settings, { compression }));
  return createTextFormat(settingsFrom(textFormatOptions, settings, { format, compression }));
}

/** Part files in a local folder, S3 or HDFS, in any format, or with `--iceberg` a table. Exactly once. */
export function files({ name, ...flags }: Named & Flags<typeof fileSinkOptions> = {}): PipelineSink<Payload> {
  return {
    async [OPEN](context) {
      if (name !== undefined && !flags.output) throw noDestination(name, 'output');
      if (name !== undefined && flags.deadLetterDir) {
        throw new UsageError(`The sink "${name}" takes no "deadLetterDir", since dead letters go with the main sink.`);
      }
      const settings = settingsFrom(fileSinkOptions, settingsFor(name, context, storageOptions), flags);
      if (writesTable(settings)) return openTable(name, settings, context);
      const format = await createFormat(settings);
      const home = await openFileOutput(withOutput(settings), context.environment);
      return { kind: 'files', name, takes: 'bytes', home, create: (sinkName) => home.createSink(format, sinkName) };
    },
  };
}

async function openTable(
  name: string | undefined,
  settings: Settings<typeof fileSinkOptions>,
  { environment }: ConnectorContext,
): Promise<OpenedSink> {
  if (settings.format === 'csv' || settings.format === 'base64') {
    throw new UsageError(`An Iceberg table holds Parquet, so --format ${settings.format} cannot be used with it.`);
  }
  const home = await openTableOutput(
    settingsFrom(parquetOutputOptions, settings, { compression: settings.compression }),
    environment,
  );
  return { kind: TABLE_SINK_NAME, name, takes: 'bytes', home, create: home.createSink };
}

/** An Iceberg table, in a folder or a catalog. It takes JSON events. Exactly once. */
export function table({ name, ...flags }: Named & Flags<typeof parquetOutputOptions> = {}): PipelineSink<Payload> {
  return {
    async [OPEN](context) {
      if (name !== undefined && !flags.output && !flags['iceberg.table']) throw noDestination(name, 'iceberg.table');
      // One catalog's token must not go to another.
      const catalog = flags.output || flags['iceberg.catalog'] ? {} : icebergOptions;
      const shared = settingsFor(name, context, { ...storageOptions, ...catalog });
      return openTable(name, settingsFrom(fileSinkOptions, shared, { ...flags, iceberg: true }), context);
    },
  };
}

function routeBy(keyOf: (event: Buffer) => unknown): BatchRouter {
  return (batch, reject) =>
    Float64Array.from({ length: batch.count }, (_, index) => {
      try {
        const key = keyOf(eventAt(batch, index));
        if (typeof key === 'string') return routingPosition(key);
        throw new Error(`it must return text, not ${kindOf(key)}`);
      } catch (error) {
        reject(batch, index, `routingKey failed: ${describeError(error)}`);
        return Number.NaN;
      }
    });
}

/** A Pravega stream, written in transactions. Exactly once. */
export function stream(options: Named & Routed & Flags<typeof streamSinkOptions> = {}): PipelineSink<Payload> {
  const { name, routingKey, ...flags } = options;
  return {
    async [OPEN](context) {
      if (name !== undefined && !flags['output-stream']) throw noDestination(name, 'output-stream');
      // One cluster's password must not go to another.
      const shared = flags['output-controller'] ? {} : prefixed('output', clusterOptions);
      const settings = settingsFrom(streamSinkOptions, settingsFor(name, context, shared), flags);
      const routing = routingKey ? routeBy(routingKey) : routingOf(settings);
      const { checkpointIntervalMs } = context.settings;
      const home = await openStreamOutput({ ...settings, checkpointIntervalMs }, context.environment);
      return {
        kind: 'stream',
        name,
        takes: 'bytes',
        home,
        refuseLoop: (source, input) => refusingLoops(source, home, { ...input, ...settings }, context.environment),
        create: (sinkName) => home.createSink(routing, sinkName),
      };
    },
  };
}

/** Standard output, an event a line. A crash may repeat lines. */
function standardOutput(): PipelineSink<Payload> {
  const create = (name: string): ConsoleSink => new ConsoleSink(name);
  return { [OPEN]: async () => ({ kind: 'console', takes: 'bytes', printsEvents: true, create }) };
}

export { standardOutput as console };

/** The job's log, an event a message. A crash may repeat messages. */
export function log(level: keyof Logger = 'info'): PipelineSink<Payload> {
  if (!['debug', 'info', 'warn', 'error'].includes(level)) {
    throw new UsageError(`sink.log() takes debug, info, warn or error, not ${JSON.stringify(level)}.`);
  }
  return { [OPEN]: async () => ({ kind: 'log', takes: 'bytes', create: (name) => logSink(name, level) }) };
}

/** Keeps every value in memory, for a test that runs the pipeline with `runJob`. */
export function collect<T>(): Collector<T> {
  const collection = new Collection();
  return {
    values: collection.values as T[],
    [OPEN]: async () => ({ kind: 'collect', takes: 'values', create: (name) => collection.createSink(name) }),
  };
}
