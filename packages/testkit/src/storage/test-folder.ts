import { randomBytes } from 'node:crypto';
import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import type { S3Client } from '@aws-sdk/client-s3';
import { resolveSettings, silentReporter } from '@pravega-stream-tools/base';
import { openStorage, type Storage, type StorageEnvironment, storageOptions } from '@pravega-stream-tools/storage';
import { s3ClientFor } from '../servers/object-stores.ts';
import { sharedServer } from '../servers/shared-servers.ts';
import { S3_KEYS } from '../servers/storage-servers.ts';
import { type HttpProxy, startHttpProxy } from './http-proxy.ts';

export const BACK_ENDS = ['local', 's3', 'hdfs'] as const;
/** Real stores that speak S3. They come from conda-forge, so only `*.services.ts` tests may use them. */
export const OBJECT_STORES = ['minio', 'seaweedfs'] as const;
export type BackEnd = (typeof BACK_ENDS | typeof OBJECT_STORES)[number];

const S3_SERVERS = {
  s3: 'TEST_S3_ENDPOINT',
  minio: 'TEST_MINIO_ENDPOINT',
  seaweedfs: 'TEST_SEAWEEDFS_ENDPOINT',
} as const;

/** An S3 server that a test has started for itself. */
interface OwnS3Server {
  readonly address: string;
}

type Flags = Readonly<Record<string, string>>;

/** A way for the product to reach a folder. */
export interface Route {
  /** For `--output` or `--stateDir`. */
  readonly address: string;
  readonly flags: Flags;
  /** `flags` as arguments. */
  readonly args: readonly string[];
  /** Not yet connected. It is closed with the folder. */
  open(flags?: Flags, environment?: Partial<StorageEnvironment>): Promise<Storage>;
}

/** A new, empty folder on a real back end. What it reports, it finds without the product's storage code. */
export interface TestFolder extends Route {
  /** The server's own address; for a local folder, its path. */
  readonly endpoint: string;
  /** Every file, hidden ones too, sorted. */
  paths(): Promise<string[]>;
  read(path: string): Promise<Buffer>;
  /** A local folder that holds the files whose names, and whose folders' names, do not start with `_` or `.`. */
  download(): Promise<string>;
  /** Staging files, drafts and open uploads. */
  leftovers(): Promise<string[]>;
  /** The same folder on S3 or HDFS, through a proxy of its own. */
  proxied(): Promise<Route & { readonly proxy: HttpProxy }>;
  close(): Promise<void>;
}

interface Inspector {
  readonly endpoint: string;
  route(port: string): { address: string; flags: Flags };
  paths(): Promise<string[]>;
  read(path: string): Promise<Buffer>;
  uploads?(): Promise<string[]>;
  close?(): void;
}

export async function newTestFolder(backEnd: BackEnd | OwnS3Server, { objectLock = false } = {}): Promise<TestFolder> {
  const scratch = await mkdtemp(join(tmpdir(), 'stream-tools-storage-'));
  const inspector = await inspectorOf(backEnd, scratch, objectLock);
  const closers: (() => void | Promise<void>)[] = [];
  const port = backEnd === 'local' ? '' : new URL(inspector.endpoint).port;
  const paths = async (): Promise<string[]> => (await inspector.paths()).sort();

  function routeTo(port: string): Route {
    const { address, flags } = inspector.route(port);
    const environment = {
      ...silentReporter,
      signal: new AbortController().signal,
      onClose: (close: () => void | Promise<void>) => void closers.push(close),
    };
    return {
      address,
      flags,
      args: Object.entries(flags).flatMap(([flag, value]) => [`--${flag}`, value]),
      open: (more, changes) =>
        openStorage(address, resolveSettings(storageOptions, { ...flags, ...more }), { ...environment, ...changes }),
    };
  }

  return {
    ...routeTo(port),
    endpoint: inspector.endpoint,
    paths,
    read: inspector.read,
    async download() {
      const folder = await mkdtemp(join(scratch, 'download-'));
      for (const path of (await paths()).filter((each) => !/(^|\/)[_.]/.test(each))) {
        await mkdir(dirname(join(folder, path)), { recursive: true });
        await writeFile(join(folder, path), await inspector.read(path));
      }
      return folder;
    },
    async leftovers() {
      const files = (await paths()).filter((path) => /(^|\/)_staging\/|\.draft$/.test(path));
      return [...files, ...((await inspector.uploads?.()) ?? [])];
    },
    async proxied() {
      const proxy = await startHttpProxy(Number(port));
      closers.push(proxy.close);
      return { ...routeTo(`${proxy.port}`), proxy };
    },
    async close() {
      for (const close of closers.reverse()) await close();
      inspector.close?.();
      await rm(scratch, { recursive: true, force: true });
    },
  };
}

async function inspectorOf(backEnd: BackEnd | OwnS3Server, scratch: string, objectLock: boolean): Promise<Inspector> {
  const name = `test-${randomBytes(6).toString('hex')}`;
  if (backEnd === 'local') return local(scratch);
  if (backEnd === 'hdfs') return hdfs(name);
  return s3(typeof backEnd === 'string' ? await sharedServer(S3_SERVERS[backEnd]) : backEnd.address, name, objectLock);
}

async function local(scratch: string): Promise<Inspector> {
  const root = join(scratch, 'out');
  await mkdir(root);
  async function filesIn(folder: string): Promise<string[]> {
    const entries = await readdir(folder, { withFileTypes: true });
    const found = entries.map(async (entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? filesIn(path) : [relative(root, path)];
    });
    return (await Promise.all(found)).flat();
  }
  return {
    endpoint: root,
    route: () => ({ address: root, flags: {} }),
    paths: () => filesIn(root),
    read: (path) => readFile(join(root, path)),
  };
}

/** The SDK's own client for the shared S3 server. Destroy it afterwards. */
export async function testS3Client(): Promise<S3Client> {
  return s3ClientFor(await sharedServer('TEST_S3_ENDPOINT'));
}

/** The folder is the prefix `out/` of a new bucket. */
async function s3(endpoint: string, Bucket: string, objectLock: boolean): Promise<Inspector> {
  const client = await s3ClientFor(endpoint);
  const sdk = await import('@aws-sdk/client-s3');
  await client.send(new sdk.CreateBucketCommand({ Bucket, ObjectLockEnabledForBucket: objectLock || undefined }));
  return {
    endpoint,
    route: (port) => ({
      address: `s3://${Bucket}/out`,
      flags: {
        's3.endpoint': `http://127.0.0.1:${port}`,
        's3.path.style.access': 'true',
        's3.access-key': S3_KEYS.accessKeyId,
        's3.secret-key': S3_KEYS.secretAccessKey,
      },
    }),
    async paths() {
      const keys: string[] = [];
      for await (const page of sdk.paginateListObjectsV2({ client }, { Bucket, Prefix: 'out/' })) {
        keys.push(...(page.Contents ?? []).map(({ Key }) => Key!.slice('out/'.length)));
      }
      return keys;
    },
    async read(path) {
      const { Body } = await client.send(new sdk.GetObjectCommand({ Bucket, Key: `out/${path}` }));
      return Buffer.from(await Body!.transformToByteArray());
    },
    async uploads() {
      const { Uploads = [] } = await client.send(new sdk.ListMultipartUploadsCommand({ Bucket }));
      const open: string[] = [];
      for (const { Key, UploadId } of Uploads) {
        // MinIO lists those of every bucket.
        const isHere = await client.send(new sdk.ListPartsCommand({ Bucket, Key, UploadId })).catch((error: Error) => {
          if (error.name !== 'NoSuchUpload') throw error;
        });
        if (isHere) open.push(`upload to ${Key}`);
      }
      return open;
    },
    close: () => client.destroy(),
  };
}

async function hdfs(name: string): Promise<Inspector> {
  const endpoint = await sharedServer('TEST_HDFS_ENDPOINT');
  const user = 'tester';
  async function call(op: string, path: string, method = 'GET'): Promise<Response> {
    const encoded = path.split('/').map(encodeURIComponent).join('/');
    const response = await fetch(`${endpoint}/webhdfs/v1/tests/${name}/${encoded}?op=${op}&user.name=${user}`, {
      method,
    });
    if (!response.ok) throw new Error(`${op} ${path}: ${await response.text()}`);
    return response;
  }
  async function filesIn(prefix: string): Promise<string[]> {
    type Listing = { FileStatuses: { FileStatus: { pathSuffix: string; type: string }[] } };
    const entries = ((await (await call('LISTSTATUS', prefix)).json()) as Listing).FileStatuses.FileStatus;
    const paths: string[] = [];
    for (const { pathSuffix, type } of entries) {
      paths.push(...(type === 'FILE' ? [prefix + pathSuffix] : await filesIn(`${prefix}${pathSuffix}/`)));
    }
    return paths;
  }
  await (await call('MKDIRS', '', 'PUT')).text();
  return {
    endpoint,
    route: (port) => ({
      address: `hdfs://127.0.0.1:9000/tests/${name}`,
      flags: { 'dfs.namenode.http-address': `127.0.0.1:${port}`, 'hdfs.user': user },
    }),
    paths: () => filesIn(''),
    read: async (path) => Buffer.from(await (await call('OPEN', path)).arrayBuffer()),
  };
}
