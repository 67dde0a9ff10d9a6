import type { Cluster } from '../admin/cluster.ts';
import type { SegmentRange } from '../admin/segments.ts';
import type { StreamAdmin } from '../admin/stream-admin.ts';
import { streamSealed } from '../controller/failures.ts';
import { PravegaError } from '../model/errors.ts';
import type { CallOptions } from '../options.ts';
import type { Events } from '../read/event-splitter.ts';
import { type Destination, RoutedWriter, type Routing, type WriterOptions } from './routed-writer.ts';

/** Appends events to a stream, each once and in order for its routing key, across lost connections and scaling. */
export class EventWriter {
  readonly #writer: RoutedWriter;

  constructor(cluster: Cluster, stream: StreamAdmin, options: WriterOptions) {
    const orSealed = (ranges: readonly SegmentRange[]): readonly SegmentRange[] => {
      if (ranges.length === 0) throw streamSealed(stream.name, cluster.label);
      return ranges;
    };
    const destination: Destination = {
      segment: (id) => ({ stream: stream.name, id }),
      ranges: async (signal) => orSealed(await stream.currentSegments({ signal })),
      successors: async (id, signal) => orSealed(await stream.successors(id, { signal })),
    };
    this.#writer = new RoutedWriter(cluster, destination, options);
  }

  /** Resolves when the event has been copied and there is room for more. It is durable only after `flush`. */
  write(event: Uint8Array | string, routingKey?: string): Promise<void> {
    return this.#writer.write(event, routingKey);
  }

  /** Like `write`, for many events at once. */
  writeBatch(events: Events, routing?: Routing): Promise<void> {
    return this.#writer.writeBatch(events, routing);
  }

  /** Resolves when all that was written is durable. */
  flush(options?: CallOptions): Promise<void> {
    return this.#writer.flush(options);
  }

  /** Flushes, then closes the writer's connections whether or not that succeeded. */
  close(options?: CallOptions): Promise<void> {
    return this.#writer.finish(options).finally(() => {
      this.#writer.stop(new PravegaError('closed', 'The writer has been closed.'));
    });
  }
}
