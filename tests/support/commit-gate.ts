// Stands between a job and its table, where it holds commits up and loses replies to them.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { flaky, folderTable, newTestFolder, startHttpProxy, startRestCatalog } from '@pravega-stream-tools/testkit';

const ONE_FAULT_IN = 5;

class CommitGate {
  /** Commits that took effect, and whose job was not told so. */
  lostReplies = 0;
  #hold;

  /** From now on commits wait, `before` or `after` they take effect. `close` lets only new ones pass. */
  hold(moment) {
    let release;
    const released = new Promise((resolve) => {
      release = resolve;
    });
    const close = () => {
      if (this.#hold === hold) this.#hold = undefined;
    };
    const hold = { moment, waiting: 0, released, close, release };
    this.#hold = hold;
    return hold;
  }

  async pass(moment) {
    const hold = this.#hold;
    if (hold?.moment !== moment) return;
    hold.waiting++;
    await hold.released;
  }
}

function gateProxy(proxy, gate, isCommit) {
  const faults = flaky(ONE_FAULT_IN);
  proxy.intercept(async (request, forward) => {
    if (!isCommit(request)) return forward();
    let accepted;
    const reply = await faults(request, async () => {
      await gate.pass('before');
      const answer = await forward();
      if (answer.status !== 200) return answer;
      accepted = answer;
      await gate.pass('after');
      return answer;
    });
    if (accepted && reply !== accepted) gate.lostReplies++;
    return reply;
  });
}

async function gateLinks(gate, onEnd) {
  let links = 0;
  const server = createServer(async ({ url }, response) => {
    await gate.pass(url.slice(1));
    const isLost = url === '/after' && ++links % ONE_FAULT_IN === 0;
    if (isLost) gate.lostReplies++;
    response.writeHead(isLost ? 500 : 200).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onEnd(() => server.close().closeAllConnections());
  return {
    NODE_OPTIONS: `--import ${new URL('gated-links.mjs', import.meta.url)}`,
    COMMIT_GATE: `http://127.0.0.1:${server.address().port}`,
  };
}

/** A place for a new table. Other engines reach it directly, and a job with `flags` and `env` through the gate. */
export async function gatedTable(backEnd, hasCatalog, onEnd) {
  const gate = new CommitGate();
  const folder = await newTestFolder(backEnd);
  onEnd(folder.close);
  if (hasCatalog) {
    const catalog = await startRestCatalog(folder);
    onEnd(catalog.close);
    const proxy = await startHttpProxy(catalog.port);
    onEnd(proxy.close);
    gateProxy(proxy, gate, ({ method, url }) => method === 'POST' && url.pathname.endsWith('/tables/events'));
    const table = catalog.table('lake.events');
    return { gate, folder, table, flags: { ...table.flags, 'iceberg.catalog': `http://127.0.0.1:${proxy.port}` } };
  }
  const table = folderTable(folder);
  if (backEnd === 'local') return { gate, folder, table, flags: table.flags, env: await gateLinks(gate, onEnd) };
  const { proxy, flags } = await folder.proxied();
  gateProxy(proxy, gate, ({ method, url }) => method === 'PUT' && /\/v\d+\.metadata\.json$/.test(url.pathname));
  return { gate, folder, table, flags: { ...table.flags, ...flags } };
}
