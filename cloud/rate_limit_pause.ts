import type { CloudError } from "./errors.ts";

const TICK_MS = 1000;

/**
 * The pause that a `Retry-After` asked for. A timer counts it down in the header's own unit, the second, so a step of
 * the wall clock neither ends nor extends it. The timer keeps no process alive.
 */
export class RateLimitPause {
  #remainingMs: number;
  readonly ended: Promise<void>;

  constructor(readonly cause: CloudError, ms: number) {
    this.#remainingMs = ms;
    this.ended = new Promise((resolve) => this.#countDown(resolve));
  }

  /** Up to a second too high, and never too low. */
  get remainingMs(): number {
    return this.#remainingMs;
  }

  #countDown(onEnd: () => void): void {
    const step = Math.min(this.#remainingMs, TICK_MS);
    if (step === 0) return onEnd();
    const timer: NodeJS.Timeout = setTimeout(() => {
      this.#remainingMs -= step;
      this.#countDown(onEnd);
    }, step);
    timer.unref();
  }
}
