import { ExitCode, JobError, type Options, printable } from '@pravega-stream-tools/base';
import type { parquetOptions, textFormatOptions } from '@pravega-stream-tools/formats';
import type { Command, CommandGroup } from '../../cli/command.ts';
import { planJob } from '../../job/assemble-engine.ts';
import { jobCommand, withIdleEngine } from '../../job/job-command.ts';
import type { JobDefinition, JobSettings } from '../../job/job-definition.ts';
import { lineRows, parquetRows, type RowReader } from './file-rows.ts';
import { reportOf } from './report.ts';
import { verifyJob } from './verify-job.ts';

/** The rest of --maxMemory is for reading ahead, a row group and the table's growth. */
const TALLY_SHARE_OF_MEMORY = 1 / 8;

function verifierOf<O extends Options>(
  job: JobDefinition<O>,
  readerFor: (settings: JobSettings<O>) => RowReader,
): Command {
  return {
    // It takes the job's own flags, so that a command line or a --config file can be used as it is.
    ...jobCommand(job),
    summary: `Checks the files of a ${job.name} job against its input. Give the flags that the job runs with.`,
    async run(invocation) {
      const { log, signal, otherFlags } = invocation;
      const given = invocation.settings as JobSettings<O>;
      // The rows that the input gives are only read back, so there is no need to compress or log them.
      const settings = { ...given, compression: 'none', logOutputRecords: false };
      const plan = planJob(job, settings, otherFlags);
      const task = { jobName: plan.jobName, memoryBytes: given.maxMemory * TALLY_SHARE_OF_MEMORY, log, signal };
      const findings = await withIdleEngine(plan, invocation, (engine) =>
        verifyJob({ ...task, engine, reader: readerFor(given) }),
      ).catch((error: unknown) => {
        throw signal.aborted ? new JobError('stopped', 'Stopped before the check was complete.') : error;
      });
      const { passed, lines } = reportOf(findings);
      process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
      return passed ? ExitCode.done : ExitCode.failed;
    },
  };
}

/** The `verify` command for the two jobs that write part files. */
export function createVerifyCommand<T extends typeof textFormatOptions, P extends typeof parquetOptions>(
  textJob: JobDefinition<T>,
  parquetJob: JobDefinition<P>,
): CommandGroup {
  return {
    name: 'verify',
    summary: "Reads a file job's input again and checks that its files hold every row once.",
    commands: [
      verifierOf(textJob, ({ format, csvHeader }) =>
        lineRows({ isCsv: format === 'csv', csvHeader: csvHeader === true }),
      ),
      verifierOf(parquetJob, () => parquetRows),
    ],
  };
}
