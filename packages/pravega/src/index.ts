export { BufferPool } from '@pravega-stream-tools/base';
export { type ControllerUri, parseControllerUri } from './address.ts';
export {
  type Credentials,
  passwordCredentials,
  passwordFileCredentials,
  tokenCredentials,
} from './auth/credentials.ts';
export { credentialsFromEnvironment } from './auth/environment.ts';
export { type KeycloakOptions, keycloakCredentials } from './auth/keycloak.ts';
export { PravegaClient } from './client.ts';
export type { RetentionPolicy, ScalingPolicy, StreamConfiguration } from './configuration.ts';
export { type ErrorContext, isPravegaError, PravegaError, type PravegaErrorCode } from './errors.ts';
export {
  formatStreamName,
  parseStreamName,
  type StreamName,
  segmentEpoch,
  segmentIdOf,
  segmentName,
  segmentNumber,
} from './names.ts';
export type { CallOptions, ClientOptions, RetryNotice, TlsOptions } from './options.ts';
export type { Events, SegmentBatch } from './read/event-splitter.ts';
export type { ReadOptions, SegmentReader, SegmentReadOptions } from './read/segment-reader.ts';
export { eventsOf, type StreamBatch, type StreamReadOptions } from './read/stream-reader.ts';
export { routingPosition, routingPositionOfUtf8 } from './routing.ts';
export type { KeyRange, SegmentRange, Successor } from './segments.ts';
export type { SegmentInfo } from './store/segment-link.ts';
export type { Stream } from './stream.ts';
export { formatStreamCut, parseStreamCut, type StreamCut } from './stream-cut.ts';
export { HEADER_BYTES as EVENT_HEADER_BYTES } from './wire/bytes.ts';
export type { ConditionalWriter } from './write/conditional-writer.ts';
export type { EventWriter } from './write/event-writer.ts';
export type { Routing, WriterOptions } from './write/routed-writer.ts';
export type { PingResult, Transaction, TransactionOptions, TransactionStatus } from './write/transaction.ts';
