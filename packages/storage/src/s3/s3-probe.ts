import { randomBytes } from 'node:crypto';
import { JobError } from '@pravega-stream-tools/base';
import { STAGING_FOLDER } from '../shared/paths.ts';
import type { RequestExecutor } from '../shared/request-executor.ts';
import type { Bucket } from './bucket.ts';
import { hasStatus } from './s3-errors.ts';

/** All instances share this name, so the next start clears what a crash leaves. */
const PROBE = `${STAGING_FOLDER}/probe`;
const BODY = Buffer.from('probe');

/** Makes each kind of call that will be needed, so that a missing permission shows at start. */
export async function probeBucket(
  bucket: Bucket,
  executor: RequestExecutor,
  need: 'read' | 'write' | 'state',
): Promise<void> {
  const check = <T>(attempt: () => Promise<T>): Promise<T> =>
    executor.check({ server: bucket.server, advice: 'Check --s3.endpoint and the network.' }, attempt);

  async function refusesToOverwrite(path: string): Promise<boolean> {
    await check(() => bucket.put(path, BODY));
    try {
      await check(() => bucket.put(path, BODY, { IfNoneMatch: '*' }));
      return false;
    } catch (error) {
      if (hasStatus(error, 412, 501)) return hasStatus(error, 412);
      throw error;
    } finally {
      await check(() => bucket.delete(path));
    }
  }

  await check(() => bucket.list('', undefined, 1));
  if (need === 'write') {
    await check(() => bucket.put(PROBE, BODY));
    await check(() => bucket.get(PROBE));
    await check(() => bucket.delete(PROBE));
    await check(() => bucket.createUpload(PROBE, 'probe'));
    for (const upload of await check(() => bucket.listUploads(PROBE))) await check(() => bucket.abortUpload(upload));
  }
  if (need !== 'state' || (await refusesToOverwrite(PROBE))) return;
  // Another instance may have deleted the shared probe between our two writes.
  if (await refusesToOverwrite(`${PROBE}-${randomBytes(8).toString('hex')}`)) return;
  throw new JobError(
    'no-conditional-writes',
    `${bucket.server} does not honour If-None-Match, so the job's state would not be safe in ${bucket.location}. ` +
      'Keep the state on a disk, NFS or HDFS with --stateDir; the output can stay where it is.',
  );
}
