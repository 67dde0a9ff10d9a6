import { ask, type TableAddress, type TableFilter, type TableRow } from './requests.ts';

export interface ScannedFile {
  readonly location: string;
  /** Such as `at_day=2024-06-01/site=a`. */
  readonly partition: string;
  readonly rows: number;
  readonly size: number;
  /** How many apply to it. */
  readonly deleteFiles: number;
}

/** Types are primitive, and partition fields are written as in `--iceberg.partitionBy`. */
export type TableAlteration =
  | readonly ['add column' | 'add required column' | 'widen column', column: string, type: string]
  | readonly ['rename column', column: string, name: string]
  | readonly ['drop column' | 'move column first', column: string]
  | readonly ['add partition' | 'drop partition', field: string]
  | readonly ['set property', key: string, value: string]
  | readonly ['tag' | 'branch', name: string];

/** Iceberg's Java library at work on one table, which it loads afresh for each call. */
export interface JavaTable {
  /** The schema is spelt as in a table's metadata. A REST table's namespace is created too. */
  create(definition: {
    readonly schema: object;
    readonly partitionBy?: readonly string[];
    readonly properties?: Readonly<Record<string, string>>;
  }): Promise<void>;
  /** One snapshot, with one file for each partition. */
  append(rows: readonly TableRow[]): Promise<void>;
  /** With position deletes. */
  deleteRows(filter: TableFilter): Promise<void>;
  /** Replaces all files with one for each partition, and tells how many there were. */
  rewriteFiles(): Promise<number>;
  rewriteManifests(): Promise<void>;
  /** Expires all but the last snapshots, deletes the files that only they reach, and tells how many went. */
  expire(keep?: number): Promise<number>;
  /** One commit for each. */
  alter(...changes: TableAlteration[]): Promise<void>;
  drop(): Promise<void>;
  /** The data files that a scan would open. */
  files(filter?: TableFilter): Promise<ScannedFile[]>;
  /** The JSON of its metadata, as Java would write it. */
  metadata(): Promise<string>;
}

export function javaTable(table: TableAddress): JavaTable {
  const run = <T>(command: string, details = {}): Promise<T> => ask('JAVA', command, { table, ...details });
  return {
    create: (definition) => run('create', definition),
    append: (rows) => run('append', { rows }),
    deleteRows: (filter) => run('deleteRows', { filter }),
    rewriteFiles: () => run('rewriteFiles'),
    rewriteManifests: () => run('rewriteManifests'),
    expire: (keep = 1) => run('expire', { keep }),
    alter: (...changes) => run('alter', { changes }),
    drop: () => run('drop'),
    files: (filter) => run('files', { filter }),
    metadata: () => run('metadata'),
  };
}
