import { Scope } from "./wait.ts";

const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_TIMEOUT_MS = 600_000;

/** The reason with which a deadline aborts when its time is up. */
const TIME_UP = new Error("The deadline passed.");

/** The time that one call on a lock may take, and the signals that cancel it. */
export class Deadline extends Scope {
  readonly timeoutMs: number;
  readonly #wallEnd: number;
  readonly #steadyEnd: number;

  constructor(timeoutMs: number | undefined, ...parents: readonly (AbortSignal | undefined)[]) {
    const ms = timeoutMs ?? DEFAULT_TIMEOUT_MS;
    if (!(ms >= 0 && ms <= MAX_TIMEOUT_MS)) throw new RangeError(`timeoutMs must be from 0 to ${MAX_TIMEOUT_MS}.`);
    super(...parents);
    this.timeoutMs = ms;
    this.#wallEnd = Date.now() + ms;
    this.#steadyEnd = performance.now() + ms;
    this.timeout(ms, () => TIME_UP);
  }

  /** By both clocks: timers stand still while a machine sleeps, and the wall clock can be set back. */
  get remainingMs(): number {
    return Math.max(0, Math.min(this.#wallEnd - Date.now(), this.#steadyEnd - performance.now()));
  }

  get timeIsUp(): boolean {
    return this.signal.reason === TIME_UP;
  }

  /** Throws if the call is over, even when the timer has not had its turn to say so. */
  check(): void {
    if (this.remainingMs === 0) this.abort(TIME_UP);
    this.signal.throwIfAborted();
  }
}
