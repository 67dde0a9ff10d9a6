// The part of the controller's interface that this client calls. Only the calls' names and the fields' numbers and
// types reach the wire, so messages of one shape are declared once, enums are integers and maps are lists of pairs.
import { bool, bytes, double, int32, int64, message, string, type ValueOf } from './protobuf.ts';

export const SERVICE = 'io.pravega.controller.stream.api.grpc.v1.ControllerService';

/** What a call says it wants a stream for. Calls that only look must say `none`, or they need write permission. */
export const Access = { none: 1, read: 3, readWrite: 5 } as const;
export type Access = (typeof Access)[keyof typeof Access];

const Answer = message({ yes: [1, bool] });
const Status = message({ status: [1, int32] });
const Token = message({ token: [1, string] });
const Address = message({ host: [1, string], port: [2, int32] });
const Scope = message({ scope: [1, string] });
const Stream = message({ scope: [1, string], stream: [2, string], access: [3, int32, 'optional'] });

const Scaling = message({
  type: [1, int32],
  targetRate: [2, int32],
  scaleFactor: [3, int32],
  minNumSegments: [4, int32],
});
const Retention = message({ type: [1, int32], min: [2, int64], max: [3, int64] });
const Configuration = message({
  stream: [1, Stream],
  scaling: [2, Scaling],
  retention: [3, Retention, 'optional'],
  // Carried through an update unread, so that it does not reset them.
  tags: [4, bytes, 'optional'],
  watermarkTimeoutMs: [5, int64, 'optional'],
  rolloverBytes: [6, int64, 'optional'],
});

const Segment = message({ stream: [1, Stream], id: [2, int64] });
const Range = message({ segment: [1, Segment], minKey: [2, double], maxKey: [3, double] });
const Ranges = message({ ranges: [1, Range, 'repeated'] });
const KeyRange = message({ minKey: [1, double], maxKey: [2, double] });
const Successor = message({ range: [1, Range], predecessors: [2, int64, 'repeated'] });
const Epoch = message({ stream: [1, Stream], epoch: [2, int32] });
const Position = message({ id: [1, int64], offset: [2, int64] });
const HeadPosition = message({ segment: [1, Segment], offset: [2, int64] });
const Uuid = message({ high: [1, int64], low: [2, int64] });
const Transaction = message({ stream: [1, Stream], id: [2, Uuid], timestamp: [4, int64, 'optional'] });

/** Each call's request and response. */
export const CALLS = {
  getControllerServerList: [message({}), message({ addresses: [1, Address, 'repeated'] })],
  getURI: [Segment, Address],
  getDelegationToken: [Stream, Token],

  checkScopeExists: [Scope, Answer],
  createScope: [Scope, Status],
  deleteScope: [Scope, Status],
  listScopes: [
    message({ after: [1, Token] }),
    message({ scopes: [1, string, 'repeated'], next: [2, Token, 'optional'] }),
  ],
  listStreamsInScope: [
    message({ scope: [1, Scope], after: [2, Token] }),
    message({ streams: [1, Stream, 'repeated'], next: [2, Token, 'optional'], status: [3, int32] }),
  ],

  checkStreamExists: [Stream, Answer],
  createStream: [Configuration, Status],
  updateStream: [Configuration, Status],
  getStreamConfiguration: [Stream, Configuration],
  truncateStream: [message({ stream: [1, Stream], positions: [2, Position, 'repeated'] }), Status],
  sealStream: [Stream, Status],
  deleteStream: [Stream, Status],
  scale: [
    message({
      stream: [1, Stream],
      seal: [2, int64, 'repeated'],
      ranges: [3, KeyRange, 'repeated'],
      timeMs: [4, int64],
    }),
    message({ status: [1, int32], epoch: [3, int32] }),
  ],
  checkScale: [Epoch, Status],

  getCurrentSegments: [Stream, Ranges],
  getEpochSegments: [Epoch, Ranges],
  getSegments: [message({ stream: [1, Stream] }), message({ positions: [1, HeadPosition, 'repeated'] })],
  getSegmentsImmediatelyFollowing: [Segment, message({ successors: [1, Successor, 'repeated'] })],
  getSegmentsBetween: [
    message({ stream: [1, Stream], from: [2, Position, 'repeated'], to: [3, Position, 'repeated'] }),
    message({ segments: [1, Segment, 'repeated'] }),
  ],

  createTransaction: [
    message({ stream: [1, Stream], leaseMs: [2, int64] }),
    message({ id: [1, Uuid], ranges: [2, Range, 'repeated'] }),
  ],
  pingTransaction: [message({ stream: [1, Stream], id: [2, Uuid], leaseMs: [3, int64] }), Status],
  commitTransaction: [Transaction, Status],
  abortTransaction: [Transaction, Status],
  checkTransactionState: [Transaction, Status],
} as const;

export type Method = keyof typeof CALLS;
export type Request<M extends Method> = ValueOf<(typeof CALLS)[M][0]>;
export type Response<M extends Method> = ValueOf<(typeof CALLS)[M][1]>;

export type UuidMessage = ValueOf<typeof Uuid>;
export type RangeMessage = ValueOf<typeof Range>;
export type PositionMessage = ValueOf<typeof Position>;
export type ScalingMessage = ValueOf<typeof Scaling>;
export type RetentionMessage = ValueOf<typeof Retention>;
export type ConfigurationMessage = ValueOf<typeof Configuration>;
