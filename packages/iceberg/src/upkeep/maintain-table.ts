import { lazily } from '@pravega-stream-tools/base';
import type { Catalog } from '../model/catalog.ts';
import type { UpkeepOptions, UpkeepReport } from './run.ts';

const loadRound = lazily(() => import('./round.ts'));

/** Compacts small files, merges manifests, expires snapshots, and clears up after earlier runs. */
export async function maintainTable(catalog: Catalog, options: UpkeepOptions): Promise<UpkeepReport> {
  return (await loadRound()).runRound(catalog, options);
}
