import { type Clock, option, type Settings, systemClock, UsageError } from '@pravega-stream-tools/base';
import { parquetOptions } from '@pravega-stream-tools/formats';
import {
  type Catalog,
  defineTable,
  icebergOptions,
  isUpkeepDue,
  maintainTable,
  OWN_TABLE_PROPERTIES,
  openCatalog,
  partitionOptions,
  type Table,
  type TableDefinition,
  type TableMetadata,
  type TableRows,
  tableRows,
} from '@pravega-stream-tools/iceberg';
import { openStorage, STAGING_FOLDER, type Storage } from '@pravega-stream-tools/storage';
import type { JobEnvironment } from '../../engine/engine.ts';
import type { Sink } from '../../engine/flow.ts';
import { type OwnFolder, ownFoldersOf } from '../../engine/own-files.ts';
import { DEAD_LETTER_FOLDER, openDeadLetterDir } from '../files/dead-letter-files.ts';
import { type FileOutput, fileOutputIn, fileOutputOptions, memoryShareIn, STATE_FOLDER } from '../files/file-output.ts';
import type { Upkeep } from './background-upkeep.ts';
import { TableFolder } from './table-folder.ts';
import { TableSink } from './table-sink.ts';

export const TABLE_SINK_NAME = 'table';
/** Marks a table that a job has created, and so keeps up. */
const CREATED_BY = 'pravega-stream-tools.created-by';
const UPKEEP_SHARE_OF_MEMORY = 1 / 4;

export const tableOptions = {
  ...icebergOptions,
  ...partitionOptions,
  'iceberg.maintain': option.toggle({
    help: 'Compact the table and expire its snapshots in the background, if a job has created it.',
    defaultHelp: 'true',
  }),
} as const;

/** Parquet in a folder, or in a table. */
export const parquetOutputOptions = {
  ...fileOutputOptions,
  output: {
    ...fileOutputOptions.output,
    help: `${fileOutputOptions.output.help} Only a table in a catalog needs none.`,
    required: false,
  },
  ...tableOptions,
  ...parquetOptions,
} as const;

export type ParquetOutputSettings = Settings<typeof parquetOutputOptions>;

/** A table, with the job's state and dead letters in its folder. */
export interface TableOutput extends Omit<FileOutput, 'createSink'> {
  createSink(name?: string): Sink;
}

/** What a test or a simulation may replace. */
export interface TableParts {
  readonly catalog: Catalog;
  /** The table's folder, where that is known without the catalog. */
  readonly folder?: Storage | undefined;
  readonly deadLetters?: Storage | undefined;
  readonly clock?: Clock;
}

export function writesTable(settings: Partial<Settings<typeof tableOptions>>): boolean {
  if (settings.iceberg || settings['iceberg.catalog']) return true;
  const stray = Object.keys(tableOptions).find(
    (name) => name !== 'iceberg' && settings[name as 'iceberg'] !== undefined,
  );
  if (stray) throw new UsageError(`--${stray} does nothing without --iceberg or --iceberg.catalog.`);
  return false;
}

function refuseFolderFlags(settings: ParquetOutputSettings): void {
  const isSet = (name: 'bucketFormat' | 'bucketTimeZone'): boolean =>
    settings[name] !== fileOutputOptions[name].default;
  const flags = {
    bucketFormat: isSet('bucketFormat') && settings.bucketFormat !== '',
    bucketTimeZone: isSet('bucketTimeZone'),
    bucketTimeField: settings.bucketTimeField,
    bucketFieldNames: settings.bucketFieldNames?.length,
    bucketFieldsInRows: settings.bucketFieldsInRows === false,
    partSuffix: settings.partSuffix && settings.partSuffix !== '.parquet',
  };
  const [stray] = Object.entries(flags).find(([, value]) => value) ?? [];
  if (stray)
    throw new UsageError(
      `--${stray} is for folders. A table is divided by --iceberg.partitionBy, as in 'day(at),site'.`,
    );
}

function kindOfFile(path: string): ReturnType<OwnFolder['kindOf']> {
  const [top] = path.split('/');
  if (top === STATE_FOLDER || top === STAGING_FOLDER || top === 'metadata') return 'state';
  return top === DEAD_LETTER_FOLDER || (top === 'data' && path.endsWith('.parquet')) ? 'output' : undefined;
}

/** Making a table's rows is costly, and is asked for at each start of a subtask and each try at a change. */
function rowsByVersion(settings: ParquetOutputSettings): (metadata: TableMetadata) => Promise<TableRows> {
  let last: { readonly version: string; readonly rows: TableRows } | undefined;
  return async (metadata) => {
    const {
      'table-uuid': uuid,
      'current-schema-id': schema,
      'default-spec-id': spec,
      'last-column-id': columnIds,
      'last-partition-id': partitionIds,
    } = metadata;
    // All that a change asserts, or one made from older rows would lose for ever.
    const version = [uuid, schema, spec, columnIds, partitionIds].join();
    if (last?.version !== version) last = { version, rows: await tableRows(metadata, settings) };
    return last.rows;
  };
}

export function tableOutputIn(
  { catalog, folder, deadLetters, clock = systemClock }: TableParts,
  settings: ParquetOutputSettings,
  environment: JobEnvironment,
): TableOutput {
  const { log, signal } = environment;
  const ownFolders = ownFoldersOf(environment);
  const definition = async (): Promise<TableDefinition> => {
    const defined = await defineTable(settings);
    return {
      ...defined,
      properties: { ...OWN_TABLE_PROPERTIES, ...defined.properties, [CREATED_BY]: environment.jobName },
    };
  };
  const findTable = async (creates: boolean): Promise<Table | undefined> => {
    let table = await catalog.load();
    if (!table && creates) {
      table = await catalog.create(await definition());
      log.info(`Created the table ${catalog.tableName}.`);
    }
    const address = table?.storage.location;
    if (address && !ownFolders.some((each) => each.address === address))
      ownFolders.push({ address, kindOf: kindOfFile });
    return table;
  };
  const home = folder ?? new TableFolder(catalog.tableName, async (creates) => (await findTable(creates))?.storage);
  const files = fileOutputIn(home, { ...settings, output: home.location }, environment, clock.now, deadLetters);
  const { maxPartSize } = settings;
  const upkeep: Upkeep = {
    isDue: (metadata) => CREATED_BY in metadata.properties && isUpkeepDue(metadata),
    async run(stop) {
      const memoryBytes = environment.memoryBytes * UPKEEP_SHARE_OF_MEMORY;
      await maintainTable(catalog, { maxPartSize, memoryBytes, signal: stop, log, clock });
    },
  };
  const rowsOf = rowsByVersion(settings);
  let numbers = 0;
  return {
    ...files,
    createSink: (name = TABLE_SINK_NAME) =>
      new TableSink({
        name,
        label: name === TABLE_SINK_NAME ? undefined : name,
        catalog,
        findTable,
        rowsOf,
        maxPartSize,
        clock,
        signal,
        nextNumber: () => ++numbers,
        memory: memoryShareIn(environment),
        upkeep: settings['iceberg.maintain'] === false ? undefined : upkeep,
        traits: {
          '--iceberg.table': catalog.tableName,
          '--flatten': String(settings.flatten),
          '--unknownFields': settings.unknownFields ?? (settings.inferSchema ? 'add' : 'ignore'),
          ...(deadLetters && { '--deadLetterDir': deadLetters.location }),
        },
      }),
  };
}

/** Checks the settings and names the table. It calls no server and creates nothing. */
export async function openTableOutput(
  settings: ParquetOutputSettings,
  environment: JobEnvironment,
): Promise<TableOutput> {
  refuseFolderFlags(settings);
  const { output, deadLetterDir, avroSchema, avroSchemaFile } = settings;
  // A fault in the schema shows here, as it does for a folder.
  if (avroSchema || avroSchemaFile) await defineTable(settings);
  const catalog = await openCatalog(settings, environment);
  const folder = output && !settings['iceberg.catalog'] ? await openStorage(output, settings, environment) : undefined;
  if (output) ownFoldersOf(environment).push({ address: output, kindOf: kindOfFile });
  const deadLetters = deadLetterDir ? await openDeadLetterDir(deadLetterDir, settings, environment) : undefined;
  return tableOutputIn({ catalog, folder, deadLetters }, settings, environment);
}
