import type { WrittenManifest } from '../manifests/manifest-types.ts';
import type { Properties, Snapshot } from '../model/metadata.ts';

/** Each total, and the word for what leaves it. */
const TOTALS = [
  ['records', 'deleted'],
  ['data-files', 'deleted'],
  ['files-size', 'removed'],
  ['delete-files', 'removed'],
  ['position-deletes', 'removed'],
  ['equality-deletes', 'removed'],
] as const;

/** What new manifests change, and the totals after it. Engines answer `count(*)` from these, so none is guessed. */
export function countsAfter(parent: Snapshot | undefined, manifests: readonly WrittenManifest[]): Properties {
  const counts: Record<string, number> = {};
  for (const { summary } of manifests) {
    for (const [key, amount] of Object.entries(summary.changes)) counts[key] = (counts[key] ?? 0) + amount;
  }
  for (const [name, gone] of TOTALS) {
    const before = parent ? Number(parent.summary[`total-${name}`]) : 0;
    const total = before + (counts[`added-${name}`] ?? 0) - (counts[`${gone}-${name}`] ?? 0);
    if (total >= 0) counts[`total-${name}`] = total;
  }
  return Object.fromEntries(Object.entries(counts).map(([key, amount]) => [key, String(amount)]));
}
