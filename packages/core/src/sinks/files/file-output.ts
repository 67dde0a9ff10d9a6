import { option, type Settings, type Traits, UsageError } from '@pravega-stream-tools/base';
import { type FileFormat, INPUT_UNITS, lineFormat, TextLines } from '@pravega-stream-tools/formats';
import { openStorage, STAGING_FOLDER, type Storage, storageOptions } from '@pravega-stream-tools/storage';
import type { LogStore } from '../../checkpoint/log-store.ts';
import { FileLogStore } from '../../checkpoint/stores/file-log-store.ts';
import type { JobEnvironment } from '../../engine/engine.ts';
import type { Sink } from '../../engine/flow.ts';
import { type OwnFolder, ownFoldersOf } from '../../engine/own-files.ts';
import { type BucketRule, couldBeBucket, createBucketer, singleBucket } from './buckets.ts';
import { DEAD_LETTER_FOLDER, DEAD_LETTERS, isDeadLetterFile, openDeadLetterDir } from './dead-letter-files.ts';
import { FileSink } from './file-sink.ts';
import { MemoryPool, type MemoryShare } from './memory-pool.ts';
import { DATA_PREFIX, parsePartPath } from './part-names.ts';
import { PartNumbers } from './part-numbers.ts';
import { parseTimePattern } from './time-pattern.ts';
import { parseTimeZone } from './time-zone.ts';

export const DEFAULT_SINK_NAME = 'files';
export const STATE_FOLDER = '_state';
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
    help: "A field or path with the event's time, as a number since 1970 or ISO 8601 text, to use for its folder.",
    defaultHelp: 'the time of processing',
    example: 'timestamp',
  }),
  bucketTimeUnit: option.choice(INPUT_UNITS, {
    help: 'The unit of a number in --bucketTimeField.',
    defaultHelp: "that of the field's logical type in the schema, else ms",
    example: 's',
  }),
  bucketFieldNames: option.list({
    help: 'Fields, or paths such as meta.site, whose values become name=value folders above the time folder.',
    example: 'site,sensorId',
  }),
  bucketFieldsInRows: option.toggle({
    help: 'Keep the bucket fields as columns of Parquet and CSV files too. Some readers of folders need false.',
    default: 'true',
  }),
  deadLetterDir: option.text({
    help: 'The folder for dead letters: a path, or a URL as for --output.',
    defaultHelp: `${DEAD_LETTER_FOLDER} in the output`,
    example: 's3://my-bucket/rejected',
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

/** The memory of one sink of rows. */
export function memoryShareIn(environment: JobEnvironment): MemoryShare {
  return sharedIn(environment).memory.share(1);
}

export function bucketRuleOf(settings: FileOutputSettings, clock: () => number = Date.now): BucketRule {
  const fieldNames = [...new Set(settings.bucketFieldNames)];
  if (settings.bucketTimeUnit && !settings.bucketTimeField) {
    throw new UsageError('--bucketTimeUnit does nothing without --bucketTimeField. Give both, or neither.');
  }
  return {
    pattern: parseTimePattern(settings.bucketFormat),
    zoneOffset: parseTimeZone(settings.bucketTimeZone),
    timeField: settings.bucketTimeField || undefined,
    timeUnit: settings.bucketTimeUnit,
    fieldNames,
    fieldsInRows: settings.bucketFieldsInRows !== false || fieldNames.length === 0,
    clock,
  };
}

function folderTraits(storage: Storage, settings: FileOutputSettings, rule: BucketRule): Traits {
  return {
    '--output': storage.location,
    '--bucketFormat': settings.bucketFormat,
    '--bucketTimeZone': settings.bucketTimeZone,
    '--bucketTimeField': settings.bucketTimeField ?? '',
    '--bucketFieldNames': rule.fieldNames.join(),
    ...(rule.timeUnit && { '--bucketTimeUnit': rule.timeUnit }),
    ...(!rule.fieldsInRows && { '--bucketFieldsInRows': 'false' }),
  };
}

function formatOfFiles(format: FileFormat, { fieldsInRows, fieldNames }: BucketRule): FileFormat {
  if (fieldsInRows) return format;
  if (format.columns) return format.columns.without(fieldNames);
  throw new UsageError('--bucketFieldsInRows false needs files with columns. Drop it, or write Parquet or CSV.');
}

/**
 * The output in a storage that is already open, with a clock that a test or a simulation may replace. `deadLetters` is
 * the storage of `--deadLetterDir`.
 */
export function fileOutputIn(
  storage: Storage,
  settings: FileOutputSettings,
  environment: JobEnvironment,
  clock: () => number = Date.now,
  deadLetters?: Storage,
): FileOutput {
  if (settings.deadLetterDir && !deadLetters) {
    throw new UsageError('This job opens its own storage, and none for --deadLetterDir. Drop that flag.');
  }
  const rule = bucketRuleOf(settings, clock);
  const shared = sharedIn(environment);
  const openEarlier = async (location: string): Promise<Storage> => {
    environment.log.info(`The last checkpoint belongs to the earlier output, ${location}, and is finished there.`);
    const earlier = await openStorage(location, settings, environment);
    await earlier.connect('read');
    return earlier;
  };
  const common = (place: Storage, prefix: string) => {
    const key = `${place.location}/${prefix}`;
    const numbers = shared.numbers.get(key) ?? new PartNumbers(place, prefix);
    shared.numbers.set(key, numbers);
    return { storage: place, openEarlier, prefix, numbers, maxPartSize: settings.maxPartSize };
  };
  const deadLetterFolder = deadLetters ? '' : DEAD_LETTER_FOLDER;
  return {
    logStore: new FileLogStore(storage, `${STATE_FOLDER}/${environment.jobName}`),
    createSink: (format, name = DEFAULT_SINK_NAME) =>
      new FileSink({
        ...common(storage, DATA_PREFIX),
        name,
        format: formatOfFiles(format, rule),
        bucketer: createBucketer(rule, environment.log, format.columns),
        root: '',
        suffix: settings.partSuffix ?? format.defaultSuffix,
        memory: memoryShareIn(environment),
        counted: true,
        traits: {
          ...format.traits,
          ...folderTraits(storage, settings, rule),
          ...(deadLetters && { '--deadLetterDir': deadLetters.location }),
          '--partSuffix': settings.partSuffix ?? format.defaultSuffix,
        },
      }),
    createDeadLetterSink: () =>
      new FileSink({
        ...common(deadLetters ?? storage, DEAD_LETTERS),
        name: DEAD_LETTERS,
        format: lineFormat(new TextLines(), false),
        bucketer: singleBucket(deadLetterFolder),
        root: deadLetterFolder,
        unrecordedLocation: storage.location,
        suffix: '.jsonl',
        memory: shared.memory.share(DEAD_LETTER_MEMORY_WEIGHT),
        counted: false,
      }),
  };
}

function kindOfFile(path: string, rule: BucketRule): ReturnType<OwnFolder['kindOf']> {
  const [top] = path.split('/');
  if (top === STATE_FOLDER || top === STAGING_FOLDER) return 'state';
  if (isDeadLetterFile(path, DEAD_LETTER_FOLDER)) return 'output';
  const part = parsePartPath(path);
  if (part?.prefix !== DATA_PREFIX) return undefined;
  return couldBeBucket(part.folder, rule) ? 'output' : 'like-output';
}

/** Checks the settings and names the output. It calls no server and creates nothing. */
export async function openFileOutput(settings: FileOutputSettings, environment: JobEnvironment): Promise<FileOutput> {
  const rule = bucketRuleOf(settings);
  ownFoldersOf(environment).push({ address: settings.output, kindOf: (path) => kindOfFile(path, rule) });
  const storage = await openStorage(settings.output, settings, environment);
  const { deadLetterDir } = settings;
  const deadLetters = deadLetterDir ? await openDeadLetterDir(deadLetterDir, settings, environment) : undefined;
  return fileOutputIn(storage, settings, environment, Date.now, deadLetters);
}
