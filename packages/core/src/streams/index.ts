export { clusterOptions, openCluster, resolveStreamName } from './cluster.ts';
