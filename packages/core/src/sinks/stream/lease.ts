import { setTimeout as sleep } from 'node:timers/promises';
import type { Transaction } from '@pravega-stream-tools/pravega';

/** Three pings in a row may be late or lost before a lease runs out. */
const PINGS_PER_LEASE = 4;
const MAX_LEASES_PER_TRANSACTION = 1000;
const MAX_LIFETIME_MS = 24 * 60 * 60 * 1000;

/** How long a controller lets a transaction live, however often it is pinged. */
export function transactionLifetimeMs(leaseMs: number): number {
  return Math.min(leaseMs * MAX_LEASES_PER_TRANSACTION, MAX_LIFETIME_MS);
}

/**
 * Pings a transaction until the returned function is called or it can no longer be renewed. A failure is not reported
 * from here: the next write, flush or commit meets it.
 */
export function keepAlive(transaction: Transaction, leaseMs: number): () => void {
  const stop = new AbortController();
  const { signal } = stop;
  const renew = async (): Promise<void> => {
    for (;;) {
      await sleep(leaseMs / PINGS_PER_LEASE, undefined, { signal, ref: false });
      const result = await transaction.ping({ signal }).catch(() => 'open');
      if (result !== 'open') return;
    }
  };
  renew().catch(() => {});
  return () => stop.abort();
}
