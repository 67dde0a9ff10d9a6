import { counted, formatBytes, JobError, option, systemClock } from '@pravega-stream-tools/base';
import { fileOutputOptions } from '@pravega-stream-tools/core';
import { maintainTable, openCatalog, type UpkeepProgress, type UpkeepReport } from '@pravega-stream-tools/iceberg';
import { defineCommand, drawProgress } from '@pravega-stream-tools/runtime';
import { withToolEnvironment } from '../tool-environment.ts';
import { tableOptions } from './table-options.ts';

/** The storage outlives a stop by this long, so that what was written for nothing can be taken back. */
const TIDYING_MS = 5_000;

export const maintain = defineCommand({
  name: 'maintain',
  summary: "Compacts a table's small files, merges its manifests, and expires its old snapshots.",
  examples: ['--output lake/sensors', '--iceberg.catalog http://localhost:8181 --iceberg.table lake.sensors --dryRun'],
  options: {
    maxPartSize: { ...fileOutputOptions.maxPartSize, help: 'Small files are rewritten into files of about this size.' },
    dryRun: option.toggle({ help: 'Changes nothing, and says what is due.', default: 'false' }),
    json: option.toggle({ help: 'Prints the result as one line of JSON.', default: 'false' }),
    ...tableOptions,
  },
  run: (invocation) =>
    withToolEnvironment({ ...invocation, signal: delayed(invocation.signal) }, async (environment) => {
      const { settings, log, signal } = invocation;
      const { maxPartSize, dryRun } = settings;
      const catalog = await openCatalog(settings, environment, { readOnly: dryRun });
      let progress: UpkeepProgress | undefined;
      const hideBar = process.stderr.isTTY
        ? drawProgress(() => progress && { done: progress.done / progress.total, text: progress.step })
        : undefined;
      try {
        const report = await maintainTable(catalog, {
          ...{ maxPartSize, dryRun, log, signal, isThorough: true, clock: systemClock },
          memoryBytes: environment.memoryBytes,
          onProgress(latest) {
            progress = latest;
          },
        }).finally(hideBar);
        process.stdout.write(`${settings.json ? JSON.stringify({ dryRun, ...report }) : reportText(report, dryRun)}\n`);
        return undefined;
      } catch (cause) {
        if (!signal.aborted) throw cause;
        throw new JobError('interrupted', 'Stopped. The table is whole, and keeps what was committed.', { cause });
      }
    }),
});

function delayed(signal: AbortSignal): AbortSignal {
  const later = new AbortController();
  signal.addEventListener('abort', () => setTimeout(() => later.abort(signal.reason), TIDYING_MS).unref());
  return later.signal;
}

function reportText(report: UpkeepReport, isDryRun: boolean): string {
  const { filesCompacted, manifestsMerged, snapshotsExpired, refsExpired, filesDeleted, filesLeftAlone, conflicts } =
    report;
  const did = (verb: string, past: string): string => (isDryRun ? `Would ${verb}` : past);
  const compacted = `${counted(filesCompacted, 'file')} (${formatBytes(report.bytesCompacted)})`;
  const lines = [
    filesCompacted &&
      `${did('compact', 'Compacted')} ${compacted} into ${isDryRun ? 'about ' : ''}${report.filesWritten}.`,
    manifestsMerged &&
      `${did('merge', 'Merged')} ${counted(manifestsMerged, 'manifest')} into ${report.manifestsWritten}.`,
    refsExpired && `${did('remove', 'Removed')} ${counted(refsExpired, 'reference')} to old snapshots.`,
    snapshotsExpired && `${did('expire', 'Expired')} ${counted(snapshotsExpired, 'snapshot')}.`,
    filesDeleted && `${did('delete', 'Deleted')} ${counted(filesDeleted, 'file')} that no snapshot needs.`,
    filesLeftAlone &&
      `${did('leave', 'Left')} alone ${counted(filesLeftAlone, 'small file')} with deletes, or that cannot be rewritten exactly.`,
    conflicts && `Gave up ${counted(conflicts, 'merge')} whose inputs another commit had changed.`,
  ];
  return lines.filter(Boolean).join('\n') || 'Nothing is due.';
}
