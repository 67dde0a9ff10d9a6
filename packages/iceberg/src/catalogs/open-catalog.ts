import { option, type Settings, UsageError } from '@pravega-stream-tools/base';
import { openStorage, type StorageEnvironment, type StorageSettings } from '@pravega-stream-tools/storage';
import type { Catalog } from '../model/catalog.ts';
import { folderCatalog } from './folder/folder-catalog.ts';

function httpUrl(value: string): string | undefined {
  return /^https?:\/\/[^@#/]+(\/[^#]*)?$/i.test(value) && URL.canParse(value) ? value : undefined;
}

/** Those that only a REST catalog uses. */
const restOptions = {
  'iceberg.table': option.custom(
    { help: "The table's name in the catalog.", example: 'lake.sensors' },
    'a namespace and a name, such as lake.sensors',
    (value) => (/^[^.\p{Cc}]+(\.[^.\p{Cc}]+)+$/u.test(value) ? value : undefined),
  ),
  'iceberg.warehouse': option.text({ help: 'The warehouse, for a catalog that serves several.', example: 'analytics' }),
  'iceberg.token': option.custom(
    { help: 'A bearer token for the catalog.', example: 'TOKEN', secret: true },
    'a token with no space in it',
    (value) => /^\s*([!-~]*)\s*$/.exec(value)?.[1],
  ),
  'iceberg.credential': option.text({
    help: "An OAuth2 client's id and secret, with which tokens for the catalog are fetched and renewed.",
    example: 'ID:SECRET',
    secret: true,
  }),
  'iceberg.oauth2ServerUri': option.custom(
    {
      help: 'Where --iceberg.credential gets its tokens.',
      defaultHelp: "the catalog's /v1/oauth/tokens",
      example: 'https://login.example.com/oauth2/token',
    },
    'an http(s) URL with no user or password',
    httpUrl,
  ),
  'iceberg.scope': option.text({
    help: 'The OAuth2 scope to ask for.',
    defaultHelp: 'catalog',
    example: 'PRINCIPAL_ROLE:ALL',
  }),
  'iceberg.caFile': option.text({
    help: 'A PEM file of more authorities to trust for the catalog and its OAuth2 server.',
    example: 'ca.pem',
  }),
} as const;

/** The options that name a table, beside `--output`. */
export const icebergOptions = {
  iceberg: option.toggle({ help: '--output is an Iceberg table, which needs no catalog.', defaultHelp: 'false' }),
  'iceberg.catalog': option.custom(
    { help: 'The Iceberg REST catalog that holds --iceberg.table.', example: 'http://localhost:8181' },
    'an http(s) URL with no user, password or query',
    (value) => (value.includes('?') ? undefined : httpUrl(value)),
  ),
  ...restOptions,
} as const;

export type CatalogSettings = Partial<Settings<typeof icebergOptions>> &
  StorageSettings & { readonly output?: string | undefined };

/** Calls no server and creates nothing. With `readOnly`, neither does loading write anything. */
export async function openCatalog(
  settings: CatalogSettings,
  environment: StorageEnvironment,
  { readOnly = false } = {},
): Promise<Catalog> {
  const { 'iceberg.catalog': url, 'iceberg.table': name, output } = settings;
  if (!url) {
    refuseWithout('iceberg.catalog', Object.keys(restOptions), settings);
    if (!output) throw new UsageError('Name the table: give --output DIR, or --iceberg.catalog and --iceberg.table.');
    const open = (address: string) => openStorage(address, settings, environment);
    return folderCatalog(await open(output), open, { readOnly });
  }
  if (!name) throw new UsageError('--iceberg.catalog needs --iceberg.table, as in --iceberg.table lake.sensors.');
  if (!settings['iceberg.credential']) {
    refuseWithout('iceberg.credential', ['iceberg.oauth2ServerUri', 'iceberg.scope'], settings);
  } else if (settings['iceberg.token']) throw new UsageError('Give --iceberg.token or --iceberg.credential, not both.');

  const { openRestCatalog } = await import('./rest/rest-catalog.ts');
  const access = {
    url: url.replace(/\/+$/, ''),
    warehouse: settings['iceberg.warehouse'],
    token: settings['iceberg.token'],
    credential: settings['iceberg.credential'],
    tokenUrl: settings['iceberg.oauth2ServerUri'],
    scope: settings['iceberg.scope'],
    caFile: settings['iceberg.caFile'],
  };
  return openRestCatalog({ access, name, folder: output, storage: settings }, environment);
}

function refuseWithout(needed: string, names: readonly string[], settings: Readonly<Record<string, unknown>>): void {
  const stray = names.find((name) => settings[name]);
  if (stray) throw new UsageError(`--${stray} does nothing without --${needed}.`);
}
