import { UsageError } from '@pravega-stream-tools/base';

/** `path` is empty for the record at the top, and `problem` starts with a verb. */
export function schemaError(path: string, problem: string): UsageError {
  const subject = path === '' ? 'it' : `field ${JSON.stringify(path)}`;
  return new UsageError(`The schema cannot be used: ${subject} ${problem}. Change the schema and start again.`);
}
