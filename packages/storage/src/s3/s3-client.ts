import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import { UsageError } from '@pravega-stream-tools/base';
import { IDLE_TIMEOUT_MS } from '../shared/remote-errors.ts';
import type { StorageSettings } from '../storage-options.ts';
import type { Credentials } from './s3-credentials.ts';

const CONNECT_TIMEOUT_MS = 10_000;
const DEFAULT_REGION = 'us-east-1';

export function createS3Client(settings: StorageSettings, credentials: Credentials): S3Client {
  if (settings['s3.sse'] === 's3' && settings['s3.sse.kms-key-id']) {
    throw new UsageError('--s3.sse.kms-key-id needs --s3.sse kms, not s3.');
  }
  // The notice is about later releases of the SDK than ours, and would break a log of JSON lines.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  // The storage bounds its own calls. A queue for sockets would count against the connection timeout.
  const agent = { maxSockets: Number.POSITIVE_INFINITY };
  const config: S3ClientConfig = {
    endpoint: settings['s3.endpoint'],
    forcePathStyle: settings['s3.path.style.access'],
    credentialDefaultProvider: (init) => credentials.provider(init),
    region: settings['s3.region'] || regionProvider(settings),
    followRegionRedirects: true,
    // A repeat that we do not know of would hide a lost reply.
    maxAttempts: 1,
    // Older stores refuse the newer checksums, and the signature already covers the SHA-256 of each body.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: {
      connectionTimeout: CONNECT_TIMEOUT_MS,
      socketTimeout: IDLE_TIMEOUT_MS,
      httpAgent: agent,
      httpsAgent: agent,
    },
  };
  return new S3Client(config);
}

/** The SDK's own choice of region, with a default where it has none. */
function regionProvider(settings: StorageSettings): () => Promise<string> {
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const find = async (): Promise<string> => {
    // The SDK would go on to ask EC2, which means nothing to another store and takes seconds elsewhere.
    if (settings['s3.endpoint']) return AWS_REGION || AWS_DEFAULT_REGION || DEFAULT_REGION;
    return new S3Client({}).config.region().catch(() => AWS_DEFAULT_REGION || DEFAULT_REGION);
  };
  let region: Promise<string> | undefined;
  return () => (region ??= find());
}
