import type { Lifetime } from '../lifetime.ts';
import { isPravegaError, PravegaError } from '../model/errors.ts';
import type { Address } from '../net/address.ts';

const RETRY_DELAY_MS = 250;
/** A last try with less time than this would hide the real fault behind "no answer in time". */
const MIN_PROBE_MS = 1_000;

export interface FirstContact {
  readonly addresses: readonly Address[];
  readonly timeoutMs: number;
  readonly lifetime: Lifetime;
  probe(address: Address, timeoutMs: number): Promise<void>;
}

/**
 * Gives the first address at which a controller answers. Each is tried at its own pace, so a silent one holds up no
 * other. A fault that will not pass, such as a wrong password, ends the search as soon as no address has done better.
 */
export function findController({ addresses, timeoutMs, lifetime, probe }: FirstContact): Promise<Address> {
  const deadline = performance.now() + timeoutMs;
  const failures = new Map<Address, unknown>();
  let isSettled = false;
  let isAnnounced = false;

  async function keepTrying(address: Address, giveUp: (error: unknown) => void): Promise<Address> {
    for (;;) {
      try {
        await probe(address, Math.max(deadline - performance.now(), Math.min(timeoutMs, MIN_PROBE_MS)));
        return address;
      } catch (error) {
        failures.set(address, error);
        if (!isSettled && failures.size === addresses.length) judge([...failures.values()], giveUp);
        if (isSettled || !isPassing(error) || performance.now() >= deadline) throw error;
      }
      await lifetime.sleep(RETRY_DELAY_MS);
      if (isSettled) throw failures.get(address);
    }
  }

  function judge(errors: unknown[], giveUp: (error: unknown) => void): void {
    if (!errors.every(isPassing)) giveUp(verdictOn(errors));
    else if (!isAnnounced && performance.now() < deadline) {
      isAnnounced = true;
      lifetime.noteWait(`${verdictOn(errors).message} Trying for up to ${timeoutMs / 1000} s.`);
    }
  }

  return new Promise<Address>((resolve, reject) => {
    const tries = addresses.map((address) => keepTrying(address, reject));
    Promise.any(tries).then(resolve, (all: AggregateError) => reject(verdictOn(all.errors)));
  }).finally(() => {
    isSettled = true;
  });
}

function isPassing(error: unknown): error is PravegaError {
  return isPravegaError(error) && error.retryable;
}

/** Not retryable: an address that has never worked is more likely wrong than down. */
function verdictOn(errors: unknown[]): Error {
  if (!errors.every(isPassing)) return errors.find((error) => !isPassing(error)) as Error;
  const messages = new Set(errors.map((error) => error.message));
  return new PravegaError(errors[0]!.code, [...messages].join(' '), errors[0]!.context);
}
