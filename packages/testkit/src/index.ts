export { FEED_SCHEMA, type Feed, type FeedEvent, feedEvent, startFeed, type Written } from './crash/feed.ts';
export { type KillLoop, killRepeatedly } from './crash/kill-loop.ts';
export { assertOnceInOrder, linesIn, partFilesBySubtask, readTextEvents } from './crash/once-in-order.ts';
export { type DuckDbRow, parquetTable, queryDuckDb, queryDuckDbValues, readParquet, sqlText } from './duckdb.ts';
export { helmPath } from './helm.ts';
export * from './iceberg/index.ts';
export {
  argumentsOf,
  type Flags,
  type JobProcess,
  type JobResult,
  runToEnd,
  STREAM_TOOLS,
  startJob,
} from './job-process.ts';
export type { TestUser } from './pravega/accounts.ts';
export { type Certificates, makeCertificates } from './pravega/certificates.ts';
export { startPravegaCluster, type TestCluster } from './pravega/cluster.ts';
export type { ClusterPart } from './pravega/cluster-part.ts';
export { type JavaClient, javaClient, type KeyedEvent, type StoredEvent } from './pravega/java-client.ts';
export { type Keycloak, startKeycloak } from './pravega/keycloak.ts';
export { startPravegaWithKeycloak } from './pravega/keycloak-server.ts';
export { type Ingress, startNginx } from './pravega/nginx.ts';
export { type CallFate, type CallHandler, type PravegaProxy, startPravegaProxy } from './pravega/proxy.ts';
export { type SecurePravega, startSecurePravega } from './pravega/secure-server.ts';
export { type TestPravega, uniqueScope, usePravega } from './pravega/server.ts';
export { appendTo, type TestStream, useStreams } from './pravega/streams.ts';
export { comparableEvent, restoredEvents } from './restored-events.ts';
export { s3ClientFor, startMinio, startSeaweedFs } from './servers/object-stores.ts';
export { runPython } from './servers/python.ts';
export { HDFS_SUPERUSER, S3_KEYS, startS3 } from './servers/storage-servers.ts';
export {
  flaky,
  type HttpProxy,
  type ProxiedRequest,
  type ProxyRule,
  type Reply,
  s3Error,
  startHttpProxy,
} from './storage/http-proxy.ts';
export {
  BACK_ENDS,
  type BackEnd,
  newTestFolder,
  OBJECT_STORES,
  type Route,
  type TestFolder,
  testS3Client,
} from './storage/test-folder.ts';
export { startTcpProxy, type TcpProxy } from './tcp-proxy.ts';
export { useTemporaryFolders } from './temporary-folder.ts';
export { waitFor } from './wait-for.ts';
