const FLINK_ONLY = ['readerParallelism', 'enableOperatorChaining', 'rebalance', 'maxOutOfOrdernessMs', 'dummy'];

const STREAM_PARAMETERS = [
  'controller',
  'scope',
  'username',
  'password',
  'minNumSegments',
  'targetRate',
  'scaleFactor',
  'startAtTail',
  'endAtTail',
  'startStreamCut',
  'endStreamCut',
];

const PARAMETERS_OF_SOME_JOBS = [
  'flatten',
  'logOutputRecords',
  'keyFieldNames',
  'counterFieldName',
  'fixedRoutingKey',
  'eventsPerSec',
  'numSensors',
  'dataSizeBytes',
];

/**
 * A flink-tools job passes over parameters that it has no use for, so these stand in users' values files. A job that
 * does not declare one of them says that it is ignored, where any other unknown flag is an error.
 */
export const FLINK_TOOLS_FLAGS: readonly string[] = [
  ...FLINK_ONLY,
  ...PARAMETERS_OF_SOME_JOBS,
  ...STREAM_PARAMETERS.flatMap((name) => [name, `input-${name}`, `output-${name}`]),
];
