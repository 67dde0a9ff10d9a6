import type { Cluster } from '../admin/cluster.ts';
import { StreamAdmin } from '../admin/stream-admin.ts';
import type { StreamName } from '../model/names.ts';
import type { CallOptions } from '../options.ts';
import { readBytes, SegmentReader, type SegmentReadOptions } from '../read/segment-reader.ts';
import { ConditionalWriter } from '../write/conditional-writer.ts';
import { EventWriter } from '../write/event-writer.ts';
import type { WriterOptions } from '../write/routed-writer.ts';
import { beginTransaction, Transaction, type TransactionOptions } from '../write/transaction.ts';
import { readStream, type StreamBatch, type StreamReadOptions } from './stream-reader.ts';

/** A handle on one stream. It holds nothing that needs closing. */
export class Stream extends StreamAdmin {
  readonly #cluster: Cluster;

  constructor(cluster: Cluster, name: StreamName) {
    super(cluster, name);
    this.#cluster = cluster;
  }

  /** Reads all segments between two cuts, keeping the events of each routing key in order. */
  read(options: StreamReadOptions = {}): AsyncGenerator<StreamBatch, void> {
    return readStream(this, options);
  }

  readSegment(segmentId: bigint, options: SegmentReadOptions = {}): SegmentReader {
    return new SegmentReader(this.#cluster.stores, { stream: this.name, id: segmentId }, options);
  }

  /** A segment's bytes as stored, event headers included. It never waits: the result is shorter if the segment is. */
  readBytes(segmentId: bigint, offset: bigint, length: number, options: CallOptions = {}): Promise<Buffer> {
    return readBytes(this.#cluster.stores, { stream: this.name, id: segmentId }, offset, length, options.signal);
  }

  writer(options: WriterOptions = {}): EventWriter {
    return new EventWriter(this.#cluster, this, options);
  }

  /** Compare-and-set appends to one segment, by default the only one of a stream that has never scaled. */
  conditionalWriter(segmentId = 0n): ConditionalWriter {
    return new ConditionalWriter(this.#cluster.stores, { stream: this.name, id: segmentId });
  }

  beginTransaction(options: TransactionOptions = {}): Promise<Transaction> {
    return beginTransaction(this.#cluster, this, options);
  }

  /** A transaction that was begun earlier, perhaps by another process. Commit it only if its writer had flushed it. */
  transaction(id: string, options: TransactionOptions = {}): Transaction {
    return new Transaction(this.#cluster, this.name, id, options);
  }
}
