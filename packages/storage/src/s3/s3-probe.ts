import { JobError } from '@pravega-stream-tools/base';
import { STAGING_FOLDER } from '../shared/paths.ts';
import type { RequestExecutor } from '../shared/request-executor.ts';
import type { Bucket } from './bucket.ts';
import { type Check, probeConditionalWrites } from './conditional-write-probe.ts';
import { hasStatus, isUploadGone } from './s3-errors.ts';

/** All instances share these names, so the next start clears what a crash leaves. */
const OBJECT = `${STAGING_FOLDER}/probe`;
const UPLOADED = `${STAGING_FOLDER}/probe.upload`;
const BODY = Buffer.from('probe');
const ORIGIN = 'probe';

/** Makes each kind of call that will be needed, in recovery too, so that one that is denied or unknown shows at start. */
export async function probeBucket(
  bucket: Bucket,
  executor: RequestExecutor,
  need: 'read' | 'write' | 'state',
): Promise<void> {
  const check: Check = (attempt) =>
    executor.check({ server: bucket.server, advice: 'Check --s3.endpoint and the network.' }, attempt);
  await check(() => bucket.list('', undefined, 1));
  if (need === 'state') await probeConditionalWrites(bucket, check);
  if (need !== 'write') return;
  const results = await Promise.allSettled([probeObjects(bucket, check), probeUploads(bucket, check)]);
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

async function probeObjects(bucket: Bucket, check: Check): Promise<void> {
  await check(() => bucket.put(OBJECT, BODY));
  await check(() => bucket.get(OBJECT));
  await check(() => bucket.delete(OBJECT));
  // AWS answers 403 rather than 404 to those who may not list.
  await check(() => bucket.head(OBJECT));
}

/** Another instance may abort the upload or delete its object at any time, so neither is held against the store. */
async function probeUploads(bucket: Bucket, check: Check): Promise<void> {
  const unlessDisturbed = <T>(attempt: () => Promise<T>): Promise<T | undefined> =>
    check(() =>
      attempt().catch((error: unknown) => {
        if (isUploadGone(error) || hasStatus(error, 409, 412)) return undefined;
        throw error;
      }),
    );
  const upload = await check(() => bucket.createUpload(UPLOADED, ORIGIN));
  const etag = await unlessDisturbed(() => bucket.uploadPart(upload, 1, BODY));
  await check(() => bucket.hasParts(upload));
  if (etag) await unlessDisturbed(() => bucket.completeUpload(upload, [etag]));
  const object = await check(() => bucket.head(UPLOADED));
  const others = (await check(() => bucket.listUploads(UPLOADED))).filter(({ id }) => id !== upload.id);
  for (const each of [upload, ...others]) await check(() => bucket.abortUpload(each));
  await check(() => bucket.delete(UPLOADED));
  if (!object || object.origin === ORIGIN) return;
  throw new JobError(
    'storage-failed',
    `${bucket.server} does not keep the metadata of an upload, by which a job knows its own files in ${bucket.location}. ` +
      'Check that no proxy removes x-amz-meta- headers.',
  );
}
