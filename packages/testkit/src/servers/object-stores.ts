import { rm } from 'node:fs/promises';
import type { S3Client } from '@aws-sdk/client-s3';
import { freePort } from '@pravega-stream-tools/standalone';
import { startCondaServer } from './conda-server.ts';
import type { RunningServer } from './shared-servers.ts';
import { S3_KEYS } from './storage-servers.ts';

/** The SDK's own client for a test server. Destroy it afterwards. */
export async function s3ClientFor(endpoint: string): Promise<S3Client> {
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const { S3Client } = await import('@aws-sdk/client-s3');
  return new S3Client({
    endpoint,
    region: 'us-east-1',
    forcePathStyle: true,
    credentials: { ...S3_KEYS },
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
}

/** Both stores listen before they can store anything, and a new SeaweedFS may hold up its second bucket for 20 s. */
async function storeSomething(endpoint: string): Promise<void> {
  const { CreateBucketCommand, PutObjectCommand } = await import('@aws-sdk/client-s3');
  const client = await s3ClientFor(endpoint);
  try {
    for (const Bucket of ['first', 'second']) {
      // An earlier try may have made it.
      await client.send(new CreateBucketCommand({ Bucket })).catch(() => {});
      await client.send(new PutObjectCommand({ Bucket, Key: 'ready', Body: 'ready' }));
    }
  } finally {
    client.destroy();
  }
}

export async function startMinio(
  version = '2025.01.20.14.49.07',
  settings: Readonly<Record<string, string>> = {},
): Promise<RunningServer> {
  const host = `127.0.0.1:${await freePort()}`;
  const address = `http://${host}`;
  const { stop } = await startCondaServer({
    spec: `minio-server=${version}`,
    program: 'minio',
    args: ['server', '--address', host, 'data'],
    env: {
      MINIO_ROOT_USER: S3_KEYS.accessKeyId,
      MINIO_ROOT_PASSWORD: S3_KEYS.secretAccessKey,
      MINIO_UPDATE: 'off',
      MINIO_BROWSER: 'off',
      MINIO_CALLHOME_ENABLE: 'off',
      ...settings,
    },
    check: () => storeSomething(address),
  });
  return { address, stop };
}

export async function startSeaweedFs(version = '4.18'): Promise<RunningServer> {
  const port = await freePort();
  const address = `http://127.0.0.1:${port}`;
  const args = ['server', '-dir=.', '-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-master.telemetry=false'];
  // With no peers it holds no election.
  args.push('-master.peers=none');
  args.push('-s3', '-s3.config=s3.json', `-s3.port=${port}`, '-s3.port.iceberg=0');
  args.push('-s3.localSocket=s3.sock', '-filer.localSocket=filer.sock');
  for (const part of ['master', 'volume', 'filer']) args.push(`-${part}.port=${await freePort()}`);
  const sockets: string[] = [];
  for (const part of ['master', 'volume', 'filer', 's3']) {
    const grpcPort = await freePort();
    args.push(`-${part}.port.grpc=${grpcPort}`);
    sockets.push(`/tmp/seaweedfs-${part}-grpc-${grpcPort}.sock`);
  }
  // Every test has a bucket, and every bucket takes volumes of its own.
  args.push('-volume.max=1000');
  const credentials = [{ accessKey: S3_KEYS.accessKeyId, secretKey: S3_KEYS.secretAccessKey }];
  const identities = [{ name: 'test', credentials, actions: ['Admin', 'Read', 'Write', 'List', 'Tagging'] }];
  const { stop } = await startCondaServer({
    spec: `seaweedfs=${version}`,
    program: 'weed',
    args,
    env: { WEED_MASTER_VOLUME_GROWTH_COPY_1: '1' },
    files: { 's3.json': JSON.stringify({ identities }) },
    check: () => storeSomething(address),
  });
  return {
    address,
    async stop() {
      await stop();
      // No option moves these into its folder.
      await Promise.all(sockets.map((socket) => rm(socket, { force: true })));
    },
  };
}
