export { clusterOptions, openCluster, resolveStreamName, scalingOptions } from './cluster.ts';
export { refusingLoops } from './copy-loop.ts';
export { routingOf, routingOptions } from './field-routing.ts';
export { type BatchRouter, routeByKey, type StreamRouting } from './routing.ts';
export { StreamLogStore, stateStreamPrefix } from './stream-log-store.ts';
export { deadLetterStreamOptions, openStreamOutput, outputStreamOptions, type StreamOutput } from './stream-output.ts';
