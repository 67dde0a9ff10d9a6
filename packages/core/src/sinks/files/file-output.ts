import { option, type Settings, type Traits } from '@pravega-stream-tools/base';
import { type FileFormat, lineFormat, TextLines } from '@pravega-stream-tools/formats';
import { openStorage, STAGING_FOLDER, type Storage, storageOptions } from '@pravega-stream-tools/storage';
import type { LogStore } from '../../checkpoint/log-store.ts';
import { FileLogStore } from '../../checkpoint/stores/file-log-store.ts';
import type { JobEnvironment } from '../../engine/engine.ts';
import type { Sink } from '../../engine/flow.ts';
import { type OwnFolder, ownFoldersOf } from '../../engine/own-files.ts';
import { type BucketRule, couldBeBucket, createBucketer, singleBucket } from './buckets.ts';
import { FileSink } from './file-sink.ts';
import { MemoryPool } from './memory-pool.ts';
import { DATA_PREFIX, parsePartPath } from './part-names.ts';
import { PartNumbers } from './part-numbers.ts';
import { parseTimePattern } from './time-pattern.ts';
import { parseTimeZone } from './time-zone.ts';

export const DEFAULT_SINK_NAME = 'files';
export const STATE_FOLDER = '_state';
const DEAD_LETTERS = 'dead-letters';
/** The source reads ahead into the rest. */
const SINKS_SHARE_OF_MEMORY = 0.75;
/** Dead letters go to one open file, so they need little beside a sink that may have thousands. */
const DEAD_LETTER_MEMORY_WEIGHT = 1 / 8;

export const fileOutputOptions = {
  output: option.text({
    help: 'The folder to write to: a path, or a file://, s3://, s3a://, s3p:// or hdfs:// URL.',
    required: true,
    example: 's3://my-bucket/sensors',
  }),
  bucketFormat: option.text({
    help: 'Names the folder for a time, with yyyy, MM, dd, HH, mm, ss, slashes and quoted text. Empty for no such folder.',
    default: 'yyyy-MM-dd--HH',
    example: 'yyyy/MM/dd',
  }),
  bucketTimeZone: option.text({
    help: 'The time zone of the folder names: a name or an offset.',
    default: 'UTC',
    example: 'Europe/Prague',
  }),
  bucketTimeField: option.text({
    help: "A top-level field with the event's time, as epoch milliseconds or ISO 8601 text, to use for its folder.",
    defaultHelp: 'the time of processing',
    example: 'timestamp',
  }),
  bucketFieldNames: option.list({
    help: 'Top-level fields whose values become name=value folders above the time folder.',
    example: 'site,sensorId',
  }),
  partSuffix: option.custom(
    { help: 'Ends the name of each file.', defaultHelp: '.gz for gzipped text, else none', example: '.parquet' },
    'up to 50 letters, digits, dots, dashes and underscores that do not start with a digit',
    (value) => (/^(?!\d)[\w.-]{0,50}$/.test(value) ? value : undefined),
  ),
  maxPartSize: option.size({
    help: 'A file is closed, and the next one begun, at about this size.',
    default: '128MiB',
    example: '1GiB',
  }),
  ...storageOptions,
} as const;

export type FileOutputSettings = Settings<typeof fileOutputOptions>;

/** A job's output folder. */
export interface FileOutput {
  readonly logStore: LogStore;
  /** A new sink of part files. Each sink of one job needs its own `name`. */
  createSink(format: FileFormat, name?: string): Sink;
  createDeadLetterSink(): Sink;
}

/** What the file sinks of one subtask have in common, however many outputs they write to. */
interface Shared {
  readonly memory: MemoryPool;
  readonly numbers: Map<string, PartNumbers>;
}

const sharedByEnvironment = new WeakMap<JobEnvironment, Shared>();

function sharedIn(environment: JobEnvironment): Shared {
  const shared = sharedByEnvironment.get(environment) ?? {
    memory: new MemoryPool(environment.memoryBytes * SINKS_SHARE_OF_MEMORY),
    numbers: new Map(),
  };
  sharedByEnvironment.set(environment, shared);
  return shared;
}

export function bucketRuleOf(settings: FileOutputSettings, clock: () => number = Date.now): BucketRule {
  return {
    pattern: parseTimePattern(settings.bucketFormat),
    zoneOffset: parseTimeZone(settings.bucketTimeZone),
    timeField: settings.bucketTimeField || undefined,
    fieldNames: [...new Set(settings.bucketFieldNames)],
    clock,
  };
}

function folderTraits(storage: Storage, settings: FileOutputSettings): Traits {
  return {
    '--output': storage.location,
    '--bucketFormat': settings.bucketFormat,
    '--bucketTimeZone': settings.bucketTimeZone,
    '--bucketTimeField': settings.bucketTimeField ?? '',
    '--bucketFieldNames': [...new Set(settings.bucketFieldNames)].join(),
  };
}

/** The output in a storage that is already open, with a clock that a test or a simulation may replace. */
export function fileOutputIn(
  storage: Storage,
  settings: FileOutputSettings,
  environment: JobEnvironment,
  clock: () => number = Date.now,
): FileOutput {
  const rule = bucketRuleOf(settings, clock);
  const shared = sharedIn(environment);
  const openEarlier = async (location: string): Promise<Storage> => {
    environment.log.info(`The last checkpoint belongs to the earlier output, ${location}, and is finished there.`);
    const earlier = await openStorage(location, settings, environment);
    await earlier.connect('read');
    return earlier;
  };
  const common = (prefix: string) => {
    const key = `${storage.location}/${prefix}`;
    const numbers = shared.numbers.get(key) ?? new PartNumbers(storage, prefix);
    shared.numbers.set(key, numbers);
    return { storage, openEarlier, prefix, numbers, maxPartSize: settings.maxPartSize };
  };
  return {
    logStore: new FileLogStore(storage, `${STATE_FOLDER}/${environment.jobName}`),
    createSink: (format, name = DEFAULT_SINK_NAME) =>
      new FileSink({
        ...common(DATA_PREFIX),
        name,
        format,
        bucketer: createBucketer(rule),
        root: '',
        suffix: settings.partSuffix ?? format.defaultSuffix,
        memory: shared.memory.share(1),
        counted: true,
        traits: {
          ...format.traits,
          ...folderTraits(storage, settings),
          '--partSuffix': settings.partSuffix ?? format.defaultSuffix,
        },
      }),
    createDeadLetterSink: () =>
      new FileSink({
        ...common(DEAD_LETTERS),
        name: DEAD_LETTERS,
        format: lineFormat(new TextLines(), false),
        bucketer: singleBucket(`_${DEAD_LETTERS}`),
        root: `_${DEAD_LETTERS}`,
        suffix: '.jsonl',
        memory: shared.memory.share(DEAD_LETTER_MEMORY_WEIGHT),
        counted: false,
      }),
  };
}

function kindOfFile(path: string, rule: BucketRule): ReturnType<OwnFolder['kindOf']> {
  const [top] = path.split('/');
  if (top === STATE_FOLDER || top === STAGING_FOLDER) return 'state';
  const part = parsePartPath(path);
  if (part?.prefix === DEAD_LETTERS && part.folder === `_${DEAD_LETTERS}`) return 'output';
  if (part?.prefix !== DATA_PREFIX) return undefined;
  return couldBeBucket(part.folder, rule) ? 'output' : 'like-output';
}

/** Checks the settings and names the output. It calls no server and creates nothing. */
export async function openFileOutput(settings: FileOutputSettings, environment: JobEnvironment): Promise<FileOutput> {
  const rule = bucketRuleOf(settings);
  ownFoldersOf(environment).push({ address: settings.output, kindOf: (path) => kindOfFile(path, rule) });
  return fileOutputIn(await openStorage(settings.output, settings, environment), settings, environment);
}
