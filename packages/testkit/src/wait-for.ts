import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 25;
/** Only a guard against hangs, so it is generous. */
const TIMEOUT_MS = 170_000;

/** Polls until `check` gives something truthy, and returns it. */
export async function waitFor<T>(what: string | (() => string), check: () => T | Promise<T>): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + TIMEOUT_MS; Date.now() < deadline; await sleep(POLL_MS)) {
    const found = await check();
    if (found) return found;
  }
  throw new Error(`Timed out waiting for ${typeof what === 'string' ? what : what()}`);
}
