import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export interface TcpProxy {
  /** Where it listens, on 127.0.0.1. */
  readonly port: number;
  /** How many connections it has passed on. */
  readonly connections: number;
  /** Breaks the open connections. New ones are accepted. */
  cut(): void;
  /** Breaks the connection on which the total reaches `bytes` more in this direction, at exactly that byte. */
  cutAfter(bytes: number, direction: Direction): Promise<void>;
  /** Breaks the open connections and every new one, until `resume`. */
  refuse(): void;
  /** Passes nothing on, in one direction or both, while the connections stay open, until `resume`. */
  stall(direction?: Direction): void;
  resume(): void;
  close(): Promise<void>;
}

type Direction = 'requests' | 'replies';

/** Stands in front of a server on loopback and breaks its connections on demand. */
export async function startTcpProxy(target: { port: number; host?: string }): Promise<TcpProxy> {
  const sources = new Map<Socket, Direction>();
  const stalled = new Set<Direction>();
  const fuses = new Map<Direction, { bytesLeft: number; blown: () => void }>();
  let refusing = false;
  let connections = 0;

  function relay(from: Socket, to: Socket, direction: Direction): void {
    sources.set(from, direction);
    from.on('data', (data: Buffer) => {
      const fuse = fuses.get(direction);
      if (fuse && data.length >= fuse.bytesLeft) {
        fuses.delete(direction);
        to.write(data.subarray(0, fuse.bytesLeft));
        from.destroy();
        fuse.blown();
        return;
      }
      if (fuse) fuse.bytesLeft -= data.length;
      if (!to.write(data)) from.pause();
    });
    to.on('drain', () => stalled.has(direction) || from.resume());
    from.on('error', () => {});
    from.on('close', () => {
      sources.delete(from);
      to.destroySoon();
    });
    if (stalled.has(direction)) from.pause();
  }

  const server = createServer({ noDelay: true }, (client) => {
    if (refusing) return void client.resetAndDestroy();
    connections++;
    const upstream = connect({ port: target.port, host: target.host ?? '127.0.0.1', noDelay: true });
    relay(client, upstream, 'requests');
    relay(upstream, client, 'replies');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const cut = (): void => {
    for (const socket of sources.keys()) socket.destroy();
  };
  return {
    port: (server.address() as AddressInfo).port,
    get connections() {
      return connections;
    },
    cut,
    cutAfter: (bytesLeft, direction) => new Promise((blown) => fuses.set(direction, { bytesLeft, blown })),
    refuse() {
      refusing = true;
      cut();
    },
    stall(only) {
      for (const direction of only ? [only] : (['requests', 'replies'] as const)) stalled.add(direction);
      for (const [socket, direction] of sources) if (stalled.has(direction)) socket.pause();
    },
    resume() {
      refusing = false;
      stalled.clear();
      for (const socket of sources.keys()) socket.resume();
    },
    async close() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
