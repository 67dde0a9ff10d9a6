import { AbortMultipartUploadCommand, ListMultipartUploadsCommand } from '@aws-sdk/client-s3';
import { s3ClientFor, s3Error } from '@pravega-stream-tools/testkit';
import { folderFor } from './helpers.ts';

export const ALWAYS = Number.POSITIVE_INFINITY;

export const isCreate = ({ method, url }) => method === 'POST' && url.searchParams.has('uploads');
export const isComplete = ({ method, url }) => method === 'POST' && url.searchParams.has('uploadId');
export const isAbort = ({ method, url }) => method === 'DELETE' && url.searchParams.has('uploadId');
export const isPart = ({ url }) => url.searchParams.has('partNumber');
export const isConditionalPut = ({ method, headers }) => method === 'PUT' && 'if-none-match' in headers;
export const nth =
  (number, matches = (_) => true) =>
  (request) =>
    matches(request) && --number === 0;

/** What AWS does in a bucket with Object Lock and a default retention. */
export const demandMd5 = ({ method, headers }, forward) =>
  method === 'PUT' && !headers['content-md5'] ? s3Error(400, 'InvalidRequest') : forward();

/** A new bucket, which `storage` reaches through `proxy`, and `direct` and `client` without it. */
export async function setUpBucket(context, server, { flags = {}, environment = {}, objectLock = false } = {}) {
  const folder = await folderFor(context, server, { objectLock });
  const client = await s3ClientFor(folder.endpoint);
  context.onTestFinished(() => client.destroy());
  const { proxy, open } = await folder.proxied();
  const Bucket = new URL(folder.address).host;
  const object = (path) => ({ Bucket, Key: `out/${path}` });
  return {
    folder,
    client,
    proxy,
    object,
    openProxied: open,
    storage: await open(flags, environment),
    direct: await folder.open(),
    uploadIds: async () =>
      ((await client.send(new ListMultipartUploadsCommand({ Bucket }))).Uploads ?? []).map(({ UploadId }) => UploadId),
    /** As a lifecycle rule does. */
    dropUpload: (file) =>
      client.send(new AbortMultipartUploadCommand({ ...object(file.path), UploadId: file.handle.uploadId })),
  };
}
