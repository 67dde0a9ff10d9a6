/** Which snapshots and references have outlived the table's retention policy. */
import type { Snapshot, TableMetadata } from '../model/metadata.ts';
import { countProperty, MAX_SNAPSHOTS, toggleProperty } from './policy.ts';

const DEFAULT_MAX_AGE_MS = 5 * 24 * 3600_000;

export interface Expired {
  readonly refs: readonly string[];
  readonly snapshots: readonly Snapshot[];
  /** Some go for their number and not for their age, so a query may well be reading them. */
  readonly isEarly: boolean;
}

export function expiredOf(metadata: TableMetadata, now: number): Expired {
  if (toggleProperty(metadata, 'gc.enabled') === false) return { refs: [], snapshots: [], isEarly: false };
  const statedAgeMs = countProperty(metadata, 'history.expire.max-snapshot-age-ms');
  const minToKeep = countProperty(metadata, 'history.expire.min-snapshots-to-keep') ?? 1;
  const maxRefAgeMs = countProperty(metadata, 'history.expire.max-ref-age-ms') ?? Infinity;
  const maxToKeep = countProperty(metadata, MAX_SNAPSHOTS) ?? Infinity;
  const maxAgeMs = statedAgeMs ?? DEFAULT_MAX_AGE_MS;
  const byId = new Map(metadata.snapshots.map((snapshot) => [snapshot['snapshot-id'], snapshot]));
  const ageOf = (snapshot: Snapshot): number => now - snapshot['timestamp-ms'];

  const refs: string[] = [];
  const [kept, onBranches, surplus] = [new Set<Snapshot>(), new Set<Snapshot>(), new Set<Snapshot>()];
  for (const [name, ref] of Object.entries(metadata.refs)) {
    const head = byId.get(ref['snapshot-id']);
    if (!head) continue;
    if (name !== 'main' && ageOf(head) > (ref['max-ref-age-ms'] ?? maxRefAgeMs)) {
      refs.push(name);
      continue;
    }
    kept.add(head);
    if (ref.type === 'tag') continue;
    // Whoever states an age wants all of that history.
    const most = (ref['max-snapshot-age-ms'] ?? statedAgeMs) === undefined ? maxToKeep : Infinity;
    let isKeeping = true;
    for (const [index, snapshot] of ancestryOf(head, byId).entries()) {
      const isYoung = ageOf(snapshot) <= (ref['max-snapshot-age-ms'] ?? maxAgeMs);
      isKeeping &&= index < (ref['min-snapshots-to-keep'] ?? minToKeep) || (isYoung && index < most);
      onBranches.add(snapshot);
      if (isKeeping) kept.add(snapshot);
      else if (isYoung) surplus.add(snapshot);
    }
  }
  // One that is on no branch may be staged, and about to be published.
  const snapshots = metadata.snapshots.filter(
    (snapshot) => !kept.has(snapshot) && (onBranches.has(snapshot) || ageOf(snapshot) > maxAgeMs),
  );
  return { refs, snapshots, isEarly: snapshots.some((snapshot) => surplus.has(snapshot)) };
}

function ancestryOf(head: Snapshot, byId: ReadonlyMap<bigint | undefined, Snapshot>): Snapshot[] {
  const line = new Set([head]);
  for (const snapshot of line) {
    const parent = byId.get(snapshot['parent-snapshot-id']);
    if (parent) line.add(parent);
  }
  return [...line];
}
