import { randomUUID } from 'node:crypto';
import { type Clock, type ErrorCode, JobError, systemClock } from '@pravega-stream-tools/base';
import type { Storage } from '@pravega-stream-tools/storage';
import type { Catalog, Table } from '../../model/catalog.ts';
import type { TableMetadata } from '../../model/metadata.ts';
import { identityOfLocation, locationOfFolder, type OpenStorage, openingOnce, tableAt } from '../shared/locations.ts';
import { encodeMetadata, parseMetadata } from '../shared/metadata-json.ts';
import { applyChange, newMetadata } from './apply-change.ts';
import { VersionFiles, versionPath } from './version-files.ts';

export interface FolderCatalogOptions {
  readonly clock?: Clock;
  /** Loading then leaves a stale hint as it is. */
  readonly readOnly?: boolean;
}

const DEFAULT_KEPT_VERSIONS = 100;

function keptVersionsOf({ properties }: TableMetadata): number {
  const kept = Number.parseInt(properties['write.metadata.previous-versions-max'] ?? '', 10);
  return Number.isNaN(kept) ? DEFAULT_KEPT_VERSIONS : Math.max(1, kept);
}

async function succeedsUnless(code: ErrorCode, work: Promise<void>): Promise<boolean> {
  try {
    await work;
    return true;
  } catch (error) {
    if (error instanceof JobError && error.code === code) return false;
    throw error;
  }
}

/**
 * The table in a folder, laid out as Hadoop tables are. A commit deletes old `vN.metadata.json` files if the table's
 * properties ask for that. Nothing else may, since it takes care: see `VersionFiles`.
 */
export function folderCatalog(
  storage: Storage,
  open: OpenStorage,
  { clock = systemClock, readOnly = false }: FolderCatalogOptions = {},
): Catalog {
  const files = new VersionFiles(storage);
  const openOnce = openingOnce(open);
  /** Saves parsing what this instance wrote or read last. */
  let last: { readonly bytes: Buffer; readonly table: Table } | undefined;
  let isConnected = false;

  /** Proves that creating a file has one winner. */
  async function connect(): Promise<void> {
    if (!isConnected) await storage.connect('state');
    isConnected = true;
  }

  function remember(version: number, bytes: Buffer, metadata: TableMetadata): Table {
    last = { bytes, table: { ...tableAt(metadata, storage, openOnce), version } };
    return last.table;
  }

  function tableOf(version: number, bytes: Buffer): Table {
    if (last?.table.version === version && last.bytes.equals(bytes)) return last.table;
    const metadata = parseMetadata(bytes, storage.location);
    // Writing to a copy would add files to the original's folder, and its upkeep would delete the original's files.
    if (identityOfLocation(metadata.location) !== identityOfLocation(storage.location)) {
      throw new JobError(
        'table-unsupported',
        `The table in ${storage.location} was made at ${metadata.location}, where its metadata looks for its files. Reach it by that path.`,
      );
    }
    return remember(version, bytes, metadata);
  }

  async function load(): Promise<Table | undefined> {
    const latest = await files.latest();
    if (!latest) return undefined;
    const table = tableOf(latest.version, latest.bytes);
    // Whoever may only read can still load the table.
    if (!readOnly && !latest.isHinted) await succeedsUnless('storage-denied', files.writeHint(latest.version));
    return table;
  }

  return {
    tableName: storage.location,
    load,

    async create(definition) {
      await connect();
      for (;;) {
        const table = await load();
        if (table) return table;
        const origin = { uuid: randomUUID(), location: locationOfFolder(storage), now: Math.floor(clock.now()) };
        const metadata = newMetadata(definition, origin);
        await files.create(1, encodeMetadata(metadata), keptVersionsOf(metadata));
      }
    },

    async commit(base, change) {
      if (!(await succeedsUnless('storage-unavailable', connect()))) return undefined;
      const baseVersion = base.version!;
      const version = baseVersion + 1;
      // The folder may hold another table by now, so the change is applied to what is there.
      const [stored, isOvertaken] = await Promise.all([files.read(baseVersion), files.has(version)]);
      if (!stored || isOvertaken) return undefined;
      const previous = tableOf(baseVersion, stored).metadata;
      const isBase = (['table-uuid', 'last-updated-ms'] as const).every((key) => previous[key] === base.metadata[key]);
      const changed = isBase ? applyChange(base.metadata, change, Math.floor(clock.now())) : undefined;
      if (!changed) return undefined;

      const kept = keptVersionsOf(changed);
      const entry = {
        'metadata-file': base.locationOf(versionPath(baseVersion)),
        'timestamp-ms': previous['last-updated-ms'],
      };
      const metadata = { ...changed, 'metadata-log': [...changed['metadata-log'], entry].slice(-kept) };
      const bytes = encodeMetadata(metadata);
      if (!(await files.create(version, bytes, kept))) return undefined;
      const table = remember(version, bytes, metadata);
      await files.writeHint(version);
      const deletesOld = metadata.properties['write.metadata.delete-after-commit.enabled']?.toLowerCase() === 'true';
      if (deletesOld) await files.trim(version, kept);
      return table;
    },
  };
}
