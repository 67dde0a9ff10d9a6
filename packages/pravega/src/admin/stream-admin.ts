import { abortable } from '@pravega-stream-tools/base';
import { isStillBeingCreated, scopeMissing, streamMissing, streamSealed } from '../controller/failures.ts';
import { Access, type PositionMessage } from '../controller/messages.ts';
import { isPravegaError, PravegaError } from '../model/errors.ts';
import { formatStreamName, type StreamName } from '../model/names.ts';
import type { StreamCut } from '../model/stream-cut.ts';
import { formatAddress } from '../net/address.ts';
import type { CallOptions } from '../options.ts';
import type { SegmentInfo } from '../store/segment-link.ts';
import { type Cluster, createScope, scopeExists } from './cluster.ts';
import {
  decodeConfiguration,
  encodeRetention,
  encodeScaling,
  positiveInt32,
  type StreamConfiguration,
} from './configuration.ts';
import { type ExistsOptions, streamExists } from './existence.ts';
import { decodeRange, inKeyOrder, type KeyRange, type SegmentRange, type Successor } from './segments.ts';

const MAX_OFFSET = 2n ** 63n - 1n;
const MAX_CREATE_ATTEMPTS = 5;
const CREATE_RETRY_DELAY_MS = 1_000;
const SEE_LOG = "The controller's log may say why.";

/** What can be learnt about a stream and done to it, short of reading and writing events. */
export class StreamAdmin {
  readonly name: StreamName;
  readonly #cluster: Cluster;

  constructor(cluster: Cluster, name: StreamName) {
    this.#cluster = cluster;
    this.name = name;
  }

  /** `scope/stream`. */
  toString(): string {
    return formatStreamName(this.name);
  }

  exists(options?: ExistsOptions): Promise<boolean> {
    return streamExists(this.#cluster, this.name, options);
  }

  /** By default with one fixed segment and no retention policy. Gives false if the stream was there already. */
  async create(configuration: Partial<StreamConfiguration> = {}, options?: CallOptions): Promise<boolean> {
    const { scaling = { type: 'fixed', minNumSegments: 1 }, retention = { type: 'none' } } = configuration;
    const request = { stream: this.name, scaling: encodeScaling(scaling), retention: encodeRetention(retention) };
    const { controller, lifetime } = this.#cluster;
    const send = async (): Promise<string | undefined> => {
      const refusal = (): PravegaError => this.#refused('create', SEE_LOG);
      const { status } = await controller.callRefusable('createStream', request, refusal, options);
      return ['created', 'failed', 'exists', 'no-scope', 'bad-name'][status];
    };
    let outcome = await send();
    // The controller also says so when a store let it down half way. Asking again finishes the work.
    for (let attempts = 1; outcome === 'failed' && attempts < MAX_CREATE_ATTEMPTS; attempts++) {
      await lifetime.sleep(CREATE_RETRY_DELAY_MS, options?.signal);
      outcome = await send();
    }
    if (outcome === 'created' || outcome === 'exists') return outcome === 'created';
    if (outcome === 'no-scope') throw scopeMissing(this.name.scope, this.#cluster.label);
    throw this.#refused('create', outcome === 'bad-name' ? 'Choose another name.' : SEE_LOG);
  }

  /** Creates the scope and the stream where they are missing. It looks first, so a user who may only read can call it. */
  async ensure(configuration?: Partial<StreamConfiguration>, options?: CallOptions): Promise<boolean> {
    if (await this.exists(options)) {
      await this.#finishCreation(configuration, options);
      return false;
    }
    // A user may be allowed to create streams in a scope that they are not allowed to look at.
    const hasScope = await scopeExists(this.#cluster, this.name.scope, options).catch((error) => {
      if (isPravegaError(error, 'permission-denied')) return true;
      throw error;
    });
    if (!hasScope) await createScope(this.#cluster, this.name.scope, options);
    return this.create(configuration, options);
  }

  /** A stream whose creation failed half way exists, but is of no use until someone creates it again. */
  async #finishCreation(configuration?: Partial<StreamConfiguration>, options?: CallOptions): Promise<void> {
    const request = { ...this.name, access: Access.none };
    const answer = this.#cluster.controller.attempt('getCurrentSegments', request, options);
    if (
      !(await abortable(
        answer.then(() => false, isStillBeingCreated),
        options?.signal,
      ))
    )
      return;
    await this.create(configuration, options).catch((error) => {
      // A user who may only read leaves it to the stream's owner.
      if (!isPravegaError(error, 'permission-denied')) throw error;
    });
  }

  async configuration(options?: CallOptions): Promise<StreamConfiguration> {
    return decodeConfiguration(await this.#cluster.controller.call('getStreamConfiguration', this.name, options));
  }

  /** Changes the policies that are given, and leaves the rest. A new `minNumSegments` may scale the stream at once. */
  async update({ scaling, retention }: Partial<StreamConfiguration>, options?: CallOptions): Promise<void> {
    const { controller } = this.#cluster;
    const request = {
      ...(await controller.call('getStreamConfiguration', this.name, options)),
      ...(scaling && { scaling: encodeScaling(scaling) }),
      ...(retention && { retention: encodeRetention(retention) }),
    };
    this.#checkChange(
      'update',
      await controller.callRefusable('updateStream', request, () => this.#refused('update', SEE_LOG), options),
    );
  }

  /** Replaces open segments by new ones over exactly the same keys, and waits until that is done. */
  async scale(seal: readonly bigint[], ranges: readonly KeyRange[], options: CallOptions = {}): Promise<void> {
    const { controller, lifetime } = this.#cluster;
    const advice =
      "The segments must be open, the new ranges must cover the same keys, no fewer may be left than the scaling policy's minNumSegments, and no other scaling may be under way.";
    const request = { stream: this.name, seal, ranges, timeMs: BigInt(Date.now()) };
    const { status, epoch } = await controller.callRefusable(
      'scale',
      request,
      () => this.#refused('scale', advice),
      options,
    );
    if (status !== 0) throw this.#refused('scale', advice);
    await lifetime.poll(async () => {
      const progress = await controller.call('checkScale', { stream: this.name, epoch }, options);
      const outcome = ['running', 'done'][progress.status];
      if (outcome === undefined) throw this.#refused('scale', SEE_LOG);
      return outcome === 'done';
    }, options.signal);
  }

  /** Replaces all open segments by `count` of equal width. */
  async scaleTo(count: number, options?: CallOptions): Promise<void> {
    const length = positiveInt32('The number of segments', count);
    const ranges = Array.from({ length }, (_, i) => ({ minKey: i / count, maxKey: (i + 1) / count }));
    const open = (await this.currentSegments(options)).map((segment) => segment.id);
    if (open.length === 0) throw streamSealed(this.name, this.#cluster.label);
    await this.scale(open, ranges, options);
  }

  /** Deletes the events before `cut`, for good. */
  async truncate(cut: StreamCut, options?: CallOptions): Promise<void> {
    const request = { stream: this.name, positions: this.#positions(cut) };
    const advice = 'Check that the cut lies between the head and the tail of the stream.';
    const refusal = (): PravegaError => this.#refused('truncate', advice);
    const reply = await this.#cluster.controller.callRefusable('truncateStream', request, refusal, options);
    this.#checkChange('truncate', reply, advice);
  }

  /** Ends the stream for good, and aborts its open transactions. */
  async seal(options?: CallOptions): Promise<void> {
    this.#checkChange('seal', await this.#cluster.controller.call('sealStream', this.name, options));
  }

  /** Deletes a sealed stream. Gives false if there was none. */
  async delete(options?: CallOptions): Promise<boolean> {
    const { status } = await this.#cluster.controller.call('deleteStream', this.name, options);
    const outcome = ['deleted', 'failed', 'missing', 'not-sealed'][status];
    if (outcome === 'deleted' || outcome === 'missing') return outcome === 'deleted';
    throw this.#refused('delete', outcome === 'not-sealed' ? 'Seal it first.' : SEE_LOG);
  }

  async isSealed(options?: CallOptions): Promise<boolean> {
    return (await this.currentSegments(options)).length === 0;
  }

  /** The open segments in key order. A sealed stream has none. */
  async currentSegments(options?: CallOptions): Promise<SegmentRange[]> {
    const request = { ...this.name, access: Access.none };
    const { ranges } = await this.#cluster.controller.call('getCurrentSegments', request, options);
    return inKeyOrder(ranges.map(decodeRange));
  }

  /** What follows a sealed segment, in key order. Nothing follows an open one, or the last of a sealed stream. */
  async successors(segmentId: bigint, options?: CallOptions): Promise<Successor[]> {
    const request = { stream: { ...this.name, access: Access.none }, id: segmentId };
    const { successors } = await this.#cluster.controller.call('getSegmentsImmediatelyFollowing', request, options);
    return inKeyOrder(successors.map(({ range, predecessors }) => ({ ...decodeRange(range), predecessors })));
  }

  /** The segments of both cuts and all between them, oldest first. Without `to`, up to the newest ones. */
  async segmentsBetween(from: StreamCut, to?: StreamCut, options?: CallOptions): Promise<bigint[]> {
    // The controller would take the -1 that means a whole segment for an offset before the start.
    const ends = to
      ? this.#positions(to).map(({ id, offset }) => ({ id, offset: offset < 0n ? MAX_OFFSET : offset }))
      : [];
    const request = { stream: this.name, from: this.#positions(from), to: ends };
    const advice = 'Check that the cuts come from this stream, and that the start is not after the end.';
    const refusal = (): PravegaError => this.#refused('accept the cuts of', advice);
    const { segments } = await this.#cluster.controller
      .callRefusable('getSegmentsBetween', request, refusal, options)
      .catch(async (error) => {
        // An epoch that the stream never had is reported like a missing stream.
        throw isPravegaError(error, 'stream-missing') && (await this.exists(options)) ? refusal() : error;
      });
    return segments.map((segment) => segment.id).sort((a, b) => (a < b ? -1 : 1));
  }

  segmentInfo(segmentId: bigint, options: CallOptions = {}): Promise<SegmentInfo> {
    return this.#cluster.stores.reading({ stream: this.name, id: segmentId }, (link) => link.info(), options.signal);
  }

  /** The `host:port` of the store that serves a segment, or that would if it existed. */
  async storeAddress(segmentId: bigint, options?: CallOptions): Promise<string> {
    return formatAddress(await this.#cluster.controller.call('getURI', { stream: this.name, id: segmentId }, options));
  }

  /** The position of the oldest event that has not been truncated. */
  async headCut(options?: CallOptions): Promise<StreamCut> {
    const request = { stream: { ...this.name, access: Access.none } };
    const { positions } = await this.#cluster.controller.call('getSegments', request, options);
    const sorted = positions.toSorted((a, b) => (a.segment.id < b.segment.id ? -1 : 1));
    // A cut from a reader group can leave -1 in the head. Pravega deletes nothing of such a segment.
    const starts = sorted.map(
      async ({ segment: { id }, offset }) =>
        [id, offset < 0n ? (await this.segmentInfo(id, options)).startOffset : offset] as const,
    );
    return { stream: this.name, offsets: new Map(await Promise.all(starts)) };
  }

  /** The position after the newest event, also of a sealed stream. Segments are asked one by one, not at one instant. */
  async tailCut(options?: CallOptions): Promise<StreamCut> {
    const open = (await this.currentSegments(options)).map((segment) => segment.id);
    const ids = open.length > 0 ? open : await this.#lastSegments(options);
    const ends = ids.map(async (id) => [id, (await this.segmentInfo(id, options)).length] as const);
    return { stream: this.name, offsets: new Map(await Promise.all(ends)) };
  }

  /** The controller does not list the last segments of a sealed stream, so they are found by walking from its head. */
  async #lastSegments(options?: CallOptions): Promise<bigint[]> {
    const reached = new Set((await this.headCut(options)).offsets.keys());
    const last: bigint[] = [];
    for (const id of reached) {
      const successors = await this.successors(id, options);
      if (successors.length === 0) last.push(id);
      for (const successor of successors) reached.add(successor.id);
    }
    return last;
  }

  #positions(cut: StreamCut): PositionMessage[] {
    const stream = this.toString();
    if (formatStreamName(cut.stream) !== stream) {
      const message = `The stream cut belongs to ${formatStreamName(cut.stream)}. Use a cut of ${stream}.`;
      throw new PravegaError('invalid-argument', message, { stream });
    }
    return [...cut.offsets].map(([id, offset]) => ({ id, offset }));
  }

  #checkChange(verb: string, { status }: { status: number }, advice: string = SEE_LOG): void {
    const outcome = ['done', 'failed', 'no-stream', 'no-scope', 'sealed'][status];
    if (outcome === 'no-stream' || outcome === 'no-scope') throw streamMissing(this.name, this.#cluster.label);
    if (outcome === 'sealed') throw streamSealed(this.name, this.#cluster.label);
    if (outcome !== 'done') throw this.#refused(verb, advice);
  }

  #refused(verb: string, advice: string): PravegaError {
    const message = `The ${this.#cluster.label} did not ${verb} stream ${this}. ${advice}`;
    return new PravegaError('request-refused', message, { stream: this.toString() });
  }
}
