import { buffer } from 'node:stream/consumers';
import { JobError, option } from '@pravega-stream-tools/base';
import {
  DEFAULT_SINK_NAME,
  type FileSink,
  parsePartPath,
  readStoredJob,
  type StoredJob,
  storedSchemaOf,
} from '@pravega-stream-tools/core';
import { AVRO_SCHEMA_KEY, describeParquet, indentedJson } from '@pravega-stream-tools/formats';
import type { FileInfo, Storage } from '@pravega-stream-tools/storage';
import { defineCommand } from '../../cli/command.ts';
import { withIdleEngine } from '../../job/job-command.ts';
import { Claims, listOutput } from '../verify/job-files.ts';
import { noState, planStoredJob, storedJobOptions } from './stored-job-options.ts';

/** A job whose schema cannot grow does not store it, but its files hold it. */
async function schemaOfLastFile(storage: Storage, stored: StoredJob): Promise<string | undefined> {
  await storage.connect('read');
  const claims = new Claims(stored);
  const numberOf = ({ path }: FileInfo): number => parsePartPath(path)!.number;
  const own = (await listOutput(storage)).filter(({ path }) => claims.on(path) !== 'foreign');
  const [last] = own.sort((a, b) => numberOf(b) - numberOf(a));
  if (!last) return undefined;
  const read = (start: number, end: number): Promise<Buffer> => buffer(storage.readRange(last.path, start, end));
  const { metadata } = await describeParquet({ name: `${storage.location}/${last.path}`, size: last.size, read });
  return metadata[AVRO_SCHEMA_KEY];
}

export const showSchemaCommand = defineCommand({
  name: 'show',
  summary: "Prints a Parquet job's current Avro schema, with the fields that it has added.",
  examples: ['--output /data/sensors', '--output s3://my-bucket/sensors --jobName sensors > sensors.avsc'],
  options: {
    ...storedJobOptions,
    jobName: { ...storedJobOptions.jobName, required: false, default: 'stream-to-parquet' },
    sink: option.text({ help: 'For a pipeline, the name of the sink.', default: DEFAULT_SINK_NAME, example: 'alerts' }),
  },
  run(invocation) {
    const { jobName, sink } = invocation.settings;
    const plan = planStoredJob(new Map(invocation.flags).set('jobName', jobName));
    return withIdleEngine(plan, invocation, async (engine) => {
      const stored = await readStoredJob(engine.logStore);
      if (!stored) throw noState(jobName, engine.logStore);
      const traits = stored.job.profile?.[`sink:${sink}`];
      const grows = ['keep', 'add'].includes(traits?.['--unknownFields'] ?? '');
      let schema = grows ? storedSchemaOf(stored.job, sink) : undefined;
      const [files] = engine.createFlow().sinks ?? [];
      if (!schema && files?.name === sink && (traits?.['--format'] ?? 'parquet') === 'parquet') {
        schema = await schemaOfLastFile((files as FileSink).options.storage, stored);
      }
      if (!schema) {
        throw new JobError(
          'no-schema',
          `${jobName} has stored no schema, and has published no Parquet file to take one from. Check --output and --sink.`,
        );
      }
      process.stdout.write(`${indentedJson(Buffer.from(schema))}\n`);
      return undefined;
    });
  },
});
