import { isRetryable, JobError, messageOf, UsageError } from '@pravega-stream-tools/base';
import {
  openStorage,
  parseAddress,
  type S3Keys,
  type StorageEnvironment,
  type StorageSettings,
} from '@pravega-stream-tools/storage';
import type { Catalog, Table } from '../../model/catalog.ts';
import type { TableChange, TableDefinition, Update } from '../../model/changes.ts';
import type { Properties } from '../../model/metadata.ts';
import { addressOf, identityOfLocation, locationOfFolder, openingOnce, tableAt } from '../shared/locations.ts';
import { metadataOf } from '../shared/metadata-json.ts';
import { type CatalogAccess, type RestCall, type RestReply, RestSession } from './rest-session.ts';
import { type LoadedTable, s3KeysIn, storageConfigOf, storageSettingsWith } from './storage-config.ts';

export interface RestTableSettings {
  readonly access: CatalogAccess;
  /** With dots between the levels of its namespace, and before its own name. */
  readonly name: string;
  /** Where the table is to be. By default the catalog chooses. */
  readonly folder: string | undefined;
  readonly storage: StorageSettings;
}

const ASK_FOR_KEYS = { 'x-iceberg-access-delegation': 'vended-credentials' };
const RENEW_KEYS_BEFORE_MS = 60_000;

/** Servers built on older releases of Iceberg take only one snapshot in each removal. */
function singly(update: Update): Update[] {
  return update.action === 'remove-snapshots'
    ? update['snapshot-ids'].map((id) => ({ ...update, 'snapshot-ids': [id] }))
    : [update];
}

export async function openRestCatalog(settings: RestTableSettings, environment: StorageEnvironment): Promise<Catalog> {
  const session = await RestSession.open(settings.access, environment);
  const { name: tableName, folder } = settings;
  const namespace = tableName.split('.');
  const name = namespace.pop()!;
  const ownLocation = folder && locationOfFolder(await openStorage(folder, settings.storage, environment));
  const ownPath = { namespace, path: ['tables', name] };
  /** From the latest load. */
  let storageConfig: Properties = {};
  let asksForKeys = !settings.storage['s3.access-key'];
  let renewal: Promise<unknown> | undefined;
  let failingSince: number | undefined;

  async function findS3Keys(wereRefused: boolean): Promise<S3Keys | undefined> {
    const expiry = s3KeysIn(storageConfig)?.expiration?.getTime() ?? Number.POSITIVE_INFINITY;
    if (wereRefused || expiry - Date.now() < RENEW_KEYS_BEFORE_MS) {
      renewal ??= load().finally(() => {
        renewal = undefined;
      });
    }
    await renewal;
    return s3KeysIn(storageConfig);
  }

  const open = openingOnce((address) =>
    openStorage(address, storageSettingsWith(storageConfig, settings.storage), {
      ...environment,
      count: (counter, amount) => environment.count(counter, amount),
      onClose: (close) => environment.onClose(close),
      findS3Keys: s3KeysIn(storageConfig) && findS3Keys,
    }),
  );

  async function tableIn(reply: RestReply, hasStorageConfig: boolean): Promise<Table> {
    const loaded = (reply.json ?? {}) as LoadedTable;
    const metadata = metadataOf(loaded.metadata, tableName);
    const { location } = metadata;
    checkStorageOf(tableName, location);
    if (ownLocation && identityOfLocation(ownLocation) !== identityOfLocation(location)) {
      throw new UsageError(`The table ${tableName} is at ${location}, not at --output ${folder}. Leave out --output.`);
    }
    if (hasStorageConfig) storageConfig = storageConfigOf(await session.config(), loaded, location);
    return tableAt(metadata, await open(addressOf(location)), open);
  }

  /** A catalog that has no keys to give us may refuse the whole call. */
  async function askingForKeys(call: RestCall & { readonly expected: readonly number[] }): Promise<RestReply> {
    if (!asksForKeys) return session.call(call);
    const reply = await session.call({ ...call, headers: ASK_FOR_KEYS, expected: [...call.expected, 400, 403] });
    if (reply.status !== 400 && reply.status !== 403) return reply;
    if (s3KeysIn(storageConfig)) throw reply.refusal();
    const plain = await session.call(call);
    asksForKeys = false;
    return plain;
  }

  async function load(): Promise<Table | undefined> {
    const reply = await askingForKeys({ action: `load the table ${tableName}`, ...ownPath, expected: [404] });
    return reply.status === 404 ? undefined : tableIn(reply, true);
  }

  async function createNamespace(levels: readonly string[]): Promise<void> {
    const action = `create the namespace ${levels.join('.')}`;
    // One may be allowed to create tables in a namespace, and not to look at it.
    if ((await session.call({ action, namespace: levels, expected: [403, 404] })).status !== 404) return;
    if (levels.length > 1) await createNamespace(levels.slice(0, -1));
    await session.call({ action, namespace: [], body: { namespace: levels, properties: {} }, expected: [409] });
  }

  async function create({ schema, spec, properties }: TableDefinition): Promise<Table> {
    await createNamespace(namespace);
    const body = {
      name,
      location: ownLocation || undefined,
      schema,
      'partition-spec': spec,
      properties: { ...properties, 'format-version': '2' },
    };
    const action = `create the table ${tableName}`;
    const reply = await askingForKeys({ action, namespace, path: ['tables'], body, expected: [409] });
    const table = reply.status === 409 ? await load() : await tableIn(reply, true);
    if (!table) throw reply.refusal();
    return table;
  }

  /** Undefined after a passing failure. It is not sent again, since only the caller can tell whether it took effect. */
  async function sendCommit({ requirements, updates }: TableChange): Promise<RestReply | undefined> {
    const body = { identifier: { namespace, name }, requirements, updates: updates.flatMap(singly) };
    try {
      const action = `commit to the table ${tableName}`;
      const reply = await session.callOnce({ action, ...ownPath, body, expected: [400, 404, 409] });
      failingSince = undefined;
      return reply;
    } catch (error) {
      failingSince ??= Date.now();
      const isOverdue = Date.now() - failingSince > (environment.giveUpAfterMs ?? Number.POSITIVE_INFINITY);
      if (!isRetryable(error) || isOverdue) throw error;
      environment.count('retries', 1);
      environment.log.warn(`${messageOf(error)} Looking at the table to see whether it took effect.`);
      return undefined;
    }
  }

  async function commit(base: Table, change: TableChange): Promise<Table | undefined> {
    const reply = await sendCommit(change);
    if (reply?.status === 404 && (await load())?.metadata['table-uuid'] === base.metadata['table-uuid']) {
      throw reply.refusal();
    }
    if (reply?.status === 400) {
      // Some servers call it a bad request when a commit to another branch has taken our sequence number.
      const now = (await load())?.metadata;
      const keys = ['table-uuid', 'last-sequence-number'] as const;
      const addsSnapshot = change.updates.some(({ action }) => action === 'add-snapshot');
      if (!addsSnapshot || keys.every((key) => now?.[key] === base.metadata[key])) throw reply.refusal();
    }
    return reply?.status === 200 ? tableIn(reply, false) : undefined;
  }

  return { tableName, load, create, commit };
}

function checkStorageOf(tableName: string, location: string): void {
  try {
    parseAddress(addressOf(location));
  } catch (cause) {
    throw new JobError('table-unsupported', `The table ${tableName} is at ${location}. ${messageOf(cause)}`, { cause });
  }
}
