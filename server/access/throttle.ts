import { Denial } from "./denial.ts";

const FREE_FAILURES = 10;
const FORGET_ONE_MS = 6_000;
const MAX_CLIENTS = 10_000;

/**
 * Counts failed sign-ins by client: ten at once, then one every six seconds. Clients of unknown address count as one.
 *
 * Ask before checking a password, which can be guessed. Ask only after a random token has failed: it cannot be guessed,
 * and so its owner is never kept out by a neighbour's failures.
 */
export class Throttle {
  /** When each client's failures will all be forgotten, with the client that failed longest ago first. */
  readonly #clearAt = new Map<string | undefined, number>();
  readonly #now: () => number;

  constructor(now: () => number = () => performance.now()) {
    this.#now = now;
  }

  /** The seconds until this client may fail again, or 0. */
  retryAfter(client: string | undefined): number {
    const owedMs = (this.#clearAt.get(client) ?? -Infinity) - this.#now();
    return Math.max(0, Math.ceil((owedMs - (FREE_FAILURES - 1) * FORGET_ONE_MS) / 1000));
  }

  /** Counts a failure. Those past the limit do not lengthen the wait. */
  fail(client: string | undefined): void {
    if (this.retryAfter(client) > 0) return;
    const clearAt = Math.max(this.#clearAt.get(client) ?? -Infinity, this.#now()) + FORGET_ONE_MS;
    this.#clearAt.delete(client);
    this.#clearAt.set(client, clearAt);
    if (this.#clearAt.size > MAX_CLIENTS) this.#clearAt.delete(this.#clearAt.keys().next().value);
  }

  /** Takes back one failure that was counted ahead of a slow check, which then passed. */
  forgive(client: string | undefined): void {
    const clearAt = this.#clearAt.get(client);
    if (clearAt !== undefined) this.#clearAt.set(client, clearAt - FORGET_ONE_MS);
  }
}

export function throttled(seconds: number): Denial {
  const detail = `Too many sign-ins from your address have failed. Try again in ${seconds} s.`;
  return new Denial("throttled", detail, seconds);
}
