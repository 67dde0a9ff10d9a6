import { S3_KEYS } from '../servers/storage-servers.ts';
import type { TestFolder } from '../storage/test-folder.ts';
import { type JavaTable, javaTable } from './java-table.ts';
import { ask, type TableAddress, type TableFilter, type TableRow } from './requests.ts';

export const TABLE_READERS = ['java', 'pyiceberg', 'duckdb'] as const;
export type TableReader = (typeof TABLE_READERS)[number];

/** A table, which need not exist yet, as other engines see it. */
export interface TestTable {
  /** What the product needs to reach it. */
  readonly flags: Readonly<Record<string, string>>;
  readonly java: JavaTable;
  read(reader: TableReader, filter?: TableFilter): Promise<TableRow[]>;
}

export interface RestCatalog {
  readonly url: string;
  readonly port: number;
  /** `namespace.table`, whose files are in `namespace/table` of the warehouse. */
  table(name: string): TestTable;
  close(): Promise<void>;
}

/** A folder on disk or on S3. */
type Place = Pick<TestFolder, 'address' | 'flags'>;

export function folderTable(folder: Place): TestTable {
  const flags = { ...folder.flags, iceberg: 'true', output: folder.address };
  return testTable({ folder: folder.address, s3: s3PropertiesOf(folder) }, flags);
}

/** Iceberg's own REST catalog, empty and on a port of its own. It asks for no credentials and gives none. */
export async function startRestCatalog(warehouse: Place): Promise<RestCatalog> {
  const s3 = s3PropertiesOf(warehouse);
  const url = await ask<string>('JAVA', 'serve', { warehouse: `${s3 ? '' : 'file://'}${warehouse.address}`, s3 });
  return {
    url,
    port: Number(new URL(url).port),
    table: (name) =>
      testTable({ catalog: url, name, s3 }, { ...warehouse.flags, 'iceberg.catalog': url, 'iceberg.table': name }),
    close: () => ask('JAVA', 'stop', { url }),
  };
}

function testTable(table: TableAddress, flags: TestTable['flags']): TestTable {
  return {
    flags,
    java: javaTable(table),
    read: (reader, filter) =>
      reader === 'java' ? ask('JAVA', 'read', { table, filter }) : ask('PYTHON', reader, { table, filter }),
  };
}

function s3PropertiesOf({ address, flags }: Place): TableAddress['s3'] {
  if (address.startsWith('/')) return undefined;
  const endpoint = flags['s3.endpoint'];
  if (!endpoint) throw new Error(`The engines reach only local folders and the tests' S3 servers, and not ${address}.`);
  return {
    's3.endpoint': endpoint,
    's3.access-key-id': S3_KEYS.accessKeyId,
    's3.secret-access-key': S3_KEYS.secretAccessKey,
    's3.path-style-access': 'true',
    's3.region': 'us-east-1',
    'client.region': 'us-east-1',
  };
}
