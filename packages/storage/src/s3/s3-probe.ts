import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { JobError, mapConcurrently } from '@pravega-stream-tools/base';
import { STAGING_FOLDER } from '../shared/paths.ts';
import type { RequestExecutor } from '../shared/request-executor.ts';
import type { Bucket } from './bucket.ts';
import { type Check, probeConditionalWrites } from './conditional-write-probe.ts';
import { hasStatus, isUploadGone } from './s3-errors.ts';

/**
 * A probe writes an object of its own, its witness, and then others named `<witness>.<something>`. Probes share no
 * key, since SeaweedFS makes writers of one key wait seconds for each other.
 */
const PREFIX = `${STAGING_FOLDER}/probe`;
const witnessOf = (path: string): string => path.split('.')[0]!;
const uploadPathOf = (witness: string): string => `${witness}.upload`;

const BODY = Buffer.from('probe');
const ORIGIN = 'probe';

/** A start waits no longer than this for what other probes left to be cleared away. */
const CLEARING_WAIT_MS = 5_000;

/** Makes each kind of call that will be needed, in recovery too, so that one that is denied or unknown shows at start. */
export async function probeBucket(
  bucket: Bucket,
  executor: RequestExecutor,
  need: 'read' | 'write' | 'state',
): Promise<void> {
  const check: Check = (attempt) =>
    executor.check({ server: bucket.server, advice: 'Check --s3.endpoint and the network.' }, attempt);
  if (need === 'read') return void (await check(() => bucket.list('', undefined, 1)));

  const listProbes = async (): Promise<string[]> =>
    (await check(() => bucket.list(PREFIX))).files.map(({ path }) => path);
  const earlier = new Set((await listProbes()).map(witnessOf));
  const witness = `${PREFIX}-${need}-${randomBytes(8).toString('hex')}`;
  const refusal = await (need === 'state' ? probeConditionalWrites : probeUploads)(bucket, check, witness);

  const paths = await listProbes();
  const own = paths.filter((path) => witnessOf(path) === witness);
  await mapConcurrently(own, (path) => check(() => bucket.delete(path)));
  // One that began before this one and is still there has most likely crashed, if it does the same work.
  const otherKind = `${PREFIX}-${need === 'state' ? 'write' : 'state'}-`;
  const abandoned = paths.filter((path) => earlier.has(witnessOf(path)) && !path.startsWith(otherKind));
  const clearing = clearAway(bucket, check, abandoned).catch(() => {});
  await Promise.race([clearing, sleep(CLEARING_WAIT_MS, undefined, { ref: false })]);
  if (refusal) throw refusal;
}

/** If this probe is slow, another may abort its upload or delete its objects, so neither is held against the store. */
async function probeUploads(bucket: Bucket, check: Check, witness: string): Promise<JobError | undefined> {
  const unlessDisturbed = <T>(attempt: () => Promise<T>): Promise<T | undefined> =>
    check(() =>
      attempt().catch((error: unknown) => {
        if (isUploadGone(error) || hasStatus(error, 409, 412)) return undefined;
        throw error;
      }),
    );
  const path = uploadPathOf(witness);
  await check(() => bucket.put(witness, BODY));
  const [upload] = await Promise.all([
    check(() => bucket.createUpload(path, ORIGIN)),
    check(() => bucket.get(witness)),
    // AWS answers 403 rather than 404 to those who may not list.
    check(() => bucket.head(path)),
  ]);
  const etag = await unlessDisturbed(() => bucket.uploadPart(upload, 1, BODY));
  await check(() => bucket.hasParts(upload));
  if (etag) await unlessDisturbed(() => bucket.completeUpload(upload, [etag]));
  const [object] = await Promise.all([
    check(() => bucket.head(path)),
    check(() => bucket.abortUpload(upload)).then(() => abortUploads(bucket, check, path)),
  ]);
  if (!object || object.origin === ORIGIN) return undefined;
  return new JobError(
    'storage-failed',
    `${bucket.server} does not keep the metadata of an upload, by which a job knows its own files in ${bucket.location}. ` +
      'Check that no proxy removes x-amz-meta- headers.',
  );
}

async function abortUploads(bucket: Bucket, check: Check, path: string): Promise<void> {
  for (const upload of await check(() => bucket.listUploads(path))) await check(() => bucket.abortUpload(upload));
}

/** The witness outlasts the upload, which only it leads to, and goes before the other objects, to show that they may be gone. */
async function clearAway(bucket: Bucket, check: Check, paths: readonly string[]): Promise<void> {
  await mapConcurrently([...new Set(paths.map(witnessOf))], async (witness) => {
    await abortUploads(bucket, check, uploadPathOf(witness));
    const others = paths.filter((path) => path.startsWith(`${witness}.`));
    for (const path of [witness, ...others]) await check(() => bucket.delete(path));
  });
}
