export { BufferPool } from '@pravega-stream-tools/base';
export type { RetentionPolicy, ScalingPolicy, StreamConfiguration } from './admin/configuration.ts';
export type { KeyRange, SegmentRange, Successor } from './admin/segments.ts';
export {
  type Credentials,
  passwordCredentials,
  passwordFileCredentials,
  tokenCredentials,
} from './auth/credentials.ts';
export { credentialsFromEnvironment } from './auth/environment.ts';
export { type KeycloakOptions, keycloakCredentials } from './auth/keycloak.ts';
export { PravegaClient } from './client/client.ts';
export type { Stream } from './client/stream.ts';
export { eventsOf, type StreamBatch, type StreamReadOptions } from './client/stream-reader.ts';
export { DEFAULT_CONNECT_TIMEOUT_MS } from './controller/controller.ts';
export { type ErrorContext, isPravegaError, PravegaError, type PravegaErrorCode } from './model/errors.ts';
export {
  formatStreamName,
  parseStreamName,
  type StreamName,
  segmentEpoch,
  segmentIdOf,
  segmentName,
  segmentNumber,
} from './model/names.ts';
export { routingPosition, routingPositionOfUtf8 } from './model/routing.ts';
export { formatStreamCut, parseStreamCut, type StreamCut } from './model/stream-cut.ts';
export { type ControllerUri, parseControllerUri } from './net/address.ts';
export type { TlsOptions } from './net/network.ts';
export type { CallOptions, ClientOptions, RetryNotice } from './options.ts';
export type { Events, SegmentBatch } from './read/event-splitter.ts';
export type { ReadOptions, SegmentReader, SegmentReadOptions } from './read/segment-reader.ts';
export type { SegmentInfo } from './store/segment-link.ts';
export { HEADER_BYTES as EVENT_HEADER_BYTES } from './wire/bytes.ts';
export type { ConditionalWriter } from './write/conditional-writer.ts';
export type { EventWriter } from './write/event-writer.ts';
export type { Routing, WriterOptions } from './write/routed-writer.ts';
export type { PingResult, Transaction, TransactionOptions, TransactionStatus } from './write/transaction.ts';
