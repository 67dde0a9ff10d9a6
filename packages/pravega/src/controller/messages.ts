// The messages of controller.proto. A decoded message has every scalar and list, and null for an optional inner message.

import type { StreamName } from '../model/names.ts';
import type { Address } from '../net/address.ts';

/** What a call says it wants a stream for. Calls that only look must say `none`, or they need write permission. */
export const Access = { none: 1, read: 3, readWrite: 5 } as const;
export type Access = (typeof Access)[keyof typeof Access];

type Stream = StreamName & { access?: Access };
type Scope = { scope: string };
type Status = { status: number };
type Answer = { yes: boolean };
type Token = { token: string };
type Segment = { stream: Stream; id: bigint };
type Epoch = { stream: Stream; epoch: number };
type KeyRange = { minKey: number; maxKey: number };
type Transaction = { stream: Stream; id: UuidMessage; timestamp?: bigint };

export type UuidMessage = { high: bigint; low: bigint };
export type RangeMessage = KeyRange & { segment: Segment };
export type PositionMessage = { id: bigint; offset: bigint };
export type ScalingMessage = { type: number; targetRate: number; scaleFactor: number; minNumSegments: number };
export type RetentionMessage = { type: number; min: bigint; max: bigint };
export type ConfigurationMessage = { stream: Stream; scaling: ScalingMessage; retention?: RetentionMessage | null };

/** Each call's request and response. */
interface Calls {
  getControllerServerList: [Record<string, never>, { addresses: Address[] }];
  getURI: [Segment, Address];
  getDelegationToken: [Stream, Token];
  checkScopeExists: [Scope, Answer];
  createScope: [Scope, Status];
  deleteScope: [Scope, Status];
  listScopes: [{ after: Token }, { scopes: string[]; next: Token | null }];
  listStreamsInScope: [{ scope: Scope; after: Token }, Status & { streams: Stream[]; next: Token | null }];
  checkStreamExists: [Stream, Answer];
  createStream: [ConfigurationMessage, Status];
  updateStream: [ConfigurationMessage, Status];
  getStreamConfiguration: [Stream, ConfigurationMessage];
  truncateStream: [{ stream: Stream; positions: PositionMessage[] }, Status];
  sealStream: [Stream, Status];
  deleteStream: [Stream, Status];
  scale: [
    { stream: Stream; seal: readonly bigint[]; ranges: readonly KeyRange[]; timeMs: bigint },
    Status & { epoch: number },
  ];
  checkScale: [Epoch, Status];
  getCurrentSegments: [Stream, { ranges: RangeMessage[] }];
  getEpochSegments: [Epoch, { ranges: RangeMessage[] }];
  getSegments: [{ stream: Stream }, { positions: { segment: Segment; offset: bigint }[] }];
  getSegmentsImmediatelyFollowing: [Segment, { successors: { range: RangeMessage; predecessors: bigint[] }[] }];
  getSegmentsBetween: [{ stream: Stream; from: PositionMessage[]; to: PositionMessage[] }, { segments: Segment[] }];
  createTransaction: [{ stream: Stream; leaseMs: bigint }, { id: UuidMessage; ranges: RangeMessage[] }];
  pingTransaction: [Transaction & { leaseMs: bigint }, Status];
  commitTransaction: [Transaction, Status];
  abortTransaction: [Transaction, Status];
  checkTransactionState: [Transaction, Status];
}

export type Method = keyof Calls;
export type Request<M extends Method> = Calls[M][0];
export type Response<M extends Method> = Calls[M][1];
