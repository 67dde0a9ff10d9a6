import {
  type ByteBuffer,
  type EventBatch,
  option,
  type StageContext,
  silentReporter,
  type Traits,
} from '@pravega-stream-tools/base';
import type { ScalarType } from './schema/types.ts';

/** Takes the next bytes of a file, and owns them from then on. Wait for each call before the next. */
export type ByteOutput = (bytes: Uint8Array) => Promise<void>;

/** Turns events into the bytes of one file. Until it has a row it outputs nothing, not even a header. */
export interface FileEncoder {
  readonly rows: number;
  /** Memory held now, including room that is reserved and not yet filled. */
  readonly bufferedBytes: number;
  /** An estimate of what the file's size would be if it were finished now. */
  readonly estimatedSize: number;
  /** An event that does not fit is rejected whole: it leaves no row and no part of one. */
  write(batch: EventBatch): Promise<void>;
  /** For a format with `growth`: writes the events before the first that calls for a new column, and counts them. */
  writeUntilNew?(batch: EventBatch): Promise<number>;
  /** Outputs what it can, to give memory back. */
  flush(): Promise<void>;
  finish(): Promise<void>;
  /** Frees what the encoder holds when its file is thrown away. */
  abort(): void;
}

/** A file that was published, on any storage. */
export interface StoredFile {
  readonly location: string;
  readonly size: number;
  read(start: number, end: number): AsyncIterable<Buffer>;
}

/** Rows as lines of text, each ending in a newline, which are the same for the same row in any file. */
export interface RowLines {
  /** In pieces that may end anywhere. */
  ofFile(file: StoredFile): AsyncIterable<Buffer>;
  /** What each event would add to a file: nothing, if it does not fit. */
  ofEvents(batch: EventBatch): Promise<Buffer[]>;
}

/** Reads one field of events as their rows will hold it: typed, after defaults, aliases and Avro's wrappers. */
export interface RowField {
  /** The top-level keys that it comes from: a name, and then its aliases. */
  readonly keys: readonly string[];
  /** It is the whole value of such a key, and not a part of one. */
  readonly isTopLevel: boolean;
  /** The scalar types that it can have. */
  readonly types: readonly ScalarType[];
  /** Takes the valid JSON that one of `keys` has in an event. A negative start means that the event has none. */
  read(bytes: Buffer, start: number, end: number): 'scalar' | 'null' | 'composite' | 'misfit';
  /** After a scalar: which of `types` it has. It lies in `values[start, end)`, in Parquet's plain encoding. */
  readonly typeIndex: number;
  readonly values: ByteBuffer;
  readonly start: number;
  readonly end: number;
  /** After a scalar: its text, as in a CSV cell. */
  text(): string;
  /** After a misfit: why. */
  readonly problem: string;
}

/** What a format that has a schema offers, so that folders agree with its rows. */
export interface FormatColumns {
  /** Undefined when the schema does not name the path. */
  fieldAt(path: string): RowField | undefined;
  /** A field that the schema does not name may get a column, in which `1` and `1.0` are one value. */
  readonly mayAdd: boolean;
  /** The same format, except that it checks these fields and does not write them. */
  without(paths: readonly string[]): FileFormat;
}

/** For trying events out, which must leave no trace in logs, counts or dead letters. */
export const TRIAL: StageContext = { ...silentReporter, reject: () => {} };

/** A format's schema as one version of several. A file has one version, and a later one only has more columns. */
export interface SchemaGrowth {
  /** The text to store with the job. */
  readonly schema: string;
  /** The type of each field, by its path. */
  readonly fields: ReadonlyMap<string, string>;
  readonly canWiden: boolean;
  /** It would widen, but has reached its limit. */
  readonly isFull: boolean;
  /** The format with the columns that were added to a stored schema. */
  resume(stored: string): FileFormat;
  /** The format with columns for the new fields of these events; undefined if none gets one. */
  widen(batch: EventBatch): FileFormat | undefined;
}

export interface FileFormat {
  /** The ending that readers need in order to recognise the file, such as `.gz`; empty for most formats. */
  readonly defaultSuffix: string;
  readonly traits?: Traits;
  /** Its encoders copy what they need of a batch, and so neither keep nor output a view of it. */
  readonly borrows?: boolean;
  /** With it, a checkpoint that has lost some of its files is written again without repeating the rows of the others. */
  readonly rowLines?: RowLines;
  readonly growth?: SchemaGrowth;
  readonly columns?: FormatColumns;
  /** Thousands may be open at once, so a new encoder must be cheap. */
  createEncoder(output: ByteOutput, context: StageContext): FileEncoder;
}

/** The options of a format that writes rows by a schema. */
export const recordOptions = {
  avroSchema: option.text({
    help: 'The Avro schema of the events, as JSON or as base64 of the JSON.',
    example: `'{"type":"record","name":"Reading","fields":[{"name":"sensorId","type":"int"}]}'`,
  }),
  avroSchemaFile: {
    // It stays text until the files are opened, since one file's name may hold a comma.
    ...option.text({
      help: 'A file that holds the Avro schema of the events, or a list of files whose types use one another.',
      example: 'reading.avsc',
    }),
    isList: true,
  },
  avroSchemaRoot: option.text({
    help: 'Which of the records in the schema the events are.',
    defaultHelp: 'the one that no other uses',
    example: 'com.example.Reading',
  }),
  bytesEncoding: option.choice(['avro', 'base64'], {
    help: 'How a string spells bytes, a fixed or a decimal. With avro, a character is a byte and a decimal is a number.',
    defaultHelp: 'avro, with a warning when bytes look like base64',
    example: 'base64',
  }),
  flatten: option.toggle({
    help: 'Write a row for each element of the top-level arrays, and repeat the other fields.',
    default: 'false',
  }),
  unknownFields: option.choice(['ignore', 'keep', 'add', 'reject'], {
    help: 'What becomes of a field that the schema does not name: it is dropped with a warning, kept as JSON in the column _extra, given a column (Parquet only), or makes its event a dead letter.',
    defaultHelp: 'add with --inferSchema, else ignore',
    example: 'keep',
  }),
  logOutputRecords: option.toggle({ help: 'Also log each row that is written, as JSON.', default: 'false' }),
};
