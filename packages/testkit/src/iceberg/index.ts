// Other engines, for `*.services.ts` tests. They install and start on first use, and serve the whole run.
//
//   const folder = await newTestFolder('s3');                      // or 'local'
//   const table = folderTable(folder);                             // with no catalog, or:
//   const catalog = await startRestCatalog(folder);                // close it afterwards
//   const table = catalog.table('lake.sensors');
//
//   await runToEnd('stream-to-parquet', { ...table.flags, ... });  // the flags that name it, and those of its storage
//   await table.java.create({ schema, partitionBy: ['day(at)'] }); // and append, deleteRows, rewriteFiles, expire, ...
//   for (const reader of TABLE_READERS) await table.read(reader, [['site', '=', 'a']]);
//
// All readers give the same values for the same row, in no fixed order of rows: see `TableValue`.
// For faults, put `startHttpProxy(catalog.port)` in front of the catalog, and give the job its URL.
export type { JavaTable, ScannedFile, TableAlteration } from './java-table.ts';
export type { TableFilter, TableRow, TableValue } from './requests.ts';
export {
  folderTable,
  type RestCatalog,
  startRestCatalog,
  TABLE_READERS,
  type TableReader,
  type TestTable,
} from './tables.ts';
