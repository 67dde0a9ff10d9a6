import { UsageError } from '@pravega-stream-tools/base';
import * as z from 'zod';
import chartSchema from '../../../../helm/stream-tools/values.schema.json' with { type: 'json' };
import { describeIssue } from '../model.ts';

const map = z.record(z.string(), z.unknown(), 'must be a map');
const scalars = [z.string(), z.bigint(), z.number(), z.boolean()] as const;
const parameters = z
  .record(
    z.string(),
    z.union([...scalars, z.null(), z.array(z.union(scalars)), map], 'must be a single value, a list of them or a map'),
  )
  .nullish();
const text = z.string().nullish();
const moduleValues = z
  .strictObject({ source: text, existingConfigMap: text, fileName: text })
  .refine((given) => !(given.source && given.existingConfigMap), 'set source or existingConfigMap, not both')
  .nullish();
const { minimum, maximum } = chartSchema.definitions.count;
const isCount = (value: unknown): boolean =>
  typeof value !== 'object' && /^[1-9]\d*$/.test(String(value)) && Number(value) <= maximum;

/** The keys that mean something in every mode. Those that describe pods are for Helm to judge. */
export const jobValues = z.object({
  job: text,
  mainClass: text,
  appParameters: parameters,
  appParametersJson: map.nullish(),
  secretParameters: parameters,
  clusterConfiguration: z.record(z.string(), z.union([...scalars, z.null()], 'must be a single value')).nullish(),
  parallelism: z.custom(isCount, `must be a whole number from ${minimum} to ${maximum}`).nullish(),
  schedule: z
    .string()
    .regex(new RegExp(chartSchema.properties.schedule.pattern), 'must be a cron schedule, such as "30 2 * * *"')
    .nullish(),
  bounded: z.boolean('must be true or false, without quotes').nullish(),
  env: z.array(z.object({ name: z.string(), value: text })).nullish(),
  transform: moduleValues,
  pipeline: moduleValues,
});
export type JobValues = z.infer<typeof jobValues>;

export const refusal = (reason: string): UsageError => new UsageError(`The job cannot be submitted. ${reason}`);

export function checked<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const hint = result.error.issues[0]?.path[0] === 'name' ? ' Rename the file, or give --name.' : '';
  throw refusal(`${describeIssue(result.error)}.${hint}`);
}
