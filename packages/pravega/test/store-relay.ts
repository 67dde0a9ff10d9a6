import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** The controller's message for a host and a port. */
export function loopbackAddress(port) {
  return Uint8Array.of(0x0a, 9, ...Buffer.from('127.0.0.1'), 0x10, port | 0x80, (port >> 7) | 0x80, port >> 14);
}

function eachFrame(socket, take) {
  let rest = Buffer.alloc(0);
  socket.on('data', (data) => {
    rest = Buffer.concat([rest, data]);
    while (rest.length >= 8 && rest.length >= 8 + rest.readInt32BE(4)) {
      const frame = rest.subarray(0, 8 + rest.readInt32BE(4));
      rest = rest.subarray(frame.length);
      take(frame);
    }
  });
}

/**
 * Puts a relay before the store's proxy, which must have seen one `getURI`. `request` and `reply` are given each frame
 * and the client's socket, and return the frame to pass on, if any.
 */
export async function relayStore({ onTestFinished }, proxy, { request = (frame) => frame, reply = (frame) => frame }) {
  const relay = createServer({ noDelay: true }, (client) => {
    const store = connect({ port: proxy.segmentStore.port, host: '127.0.0.1', noDelay: true });
    for (const [from, to, change] of [
      [client, store, request],
      [store, client, reply],
    ]) {
      from.on('error', () => {}).on('close', () => to.destroy());
      eachFrame(from, (frame) => {
        const passed = change(frame, client);
        if (passed) to.write(passed);
      });
    }
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void relay.close());
  proxy.intercept('getURI', () => loopbackAddress(relay.address().port));
}
