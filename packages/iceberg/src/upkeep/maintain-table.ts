import type { Catalog } from '../model/catalog.ts';
import type { UpkeepOptions, UpkeepReport } from './run.ts';

/** Compacts small files, merges manifests, expires snapshots, and clears up after earlier runs. */
export async function maintainTable(catalog: Catalog, options: UpkeepOptions): Promise<UpkeepReport> {
  return (await import('./round.ts')).runRound(catalog, options);
}
