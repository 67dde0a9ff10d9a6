import type { NewEntry, WrittenManifest } from '../manifests/manifest-types.ts';
import type { Table } from '../model/catalog.ts';
import type { TableMetadata } from '../model/metadata.ts';
import type { Replacement } from './replacement.ts';

/** A manifest is encoded in one piece, which must neither fill the memory nor hold up a job for long. */
const MAX_COLUMN_METRICS = 40_000;
const ENTRIES = { min: 50, max: 2000 };

export function entriesPerManifest(metadata: TableMetadata): number {
  return Math.min(ENTRIES.max, Math.max(ENTRIES.min, Math.floor(MAX_COLUMN_METRICS / metadata['last-column-id'])));
}

/** Gathers entries of one content into as few manifests as their specs and number allow. */
export class ManifestWriter {
  readonly #replacement: Replacement;
  readonly #table: Table;
  readonly #pending = new Map<number, NewEntry[]>();
  readonly #written: WrittenManifest[] = [];

  constructor(replacement: Replacement, table: Table) {
    this.#replacement = replacement;
    this.#table = table;
  }

  async add(specId: number, entry: NewEntry): Promise<void> {
    const entries = this.#pending.get(specId) ?? [];
    this.#pending.set(specId, entries);
    if (entries.push(entry) >= entriesPerManifest(this.#table.metadata)) await this.#flush(specId);
  }

  async finish(): Promise<WrittenManifest[]> {
    for (const specId of this.#pending.keys()) await this.#flush(specId);
    return this.#written;
  }

  async #flush(specId: number): Promise<void> {
    this.#written.push(await this.#replacement.writeManifest(this.#table, specId, this.#pending.get(specId)!));
    this.#pending.delete(specId);
  }
}
