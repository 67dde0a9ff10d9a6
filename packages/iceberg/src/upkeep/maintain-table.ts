import type { Catalog } from '../model/catalog.ts';
import { emptyReport, type UpkeepOptions, type UpkeepReport } from './run.ts';

export async function maintainTable(_catalog: Catalog, _options: UpkeepOptions): Promise<UpkeepReport> {
  return emptyReport();
}
