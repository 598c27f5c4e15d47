import { Stopwatch } from "./stopwatch.ts";
import { Scope } from "./wait.ts";

export const DEFAULT_TIMEOUT_MS = 30_000;
export const MAX_TIMEOUT_MS = 600_000;
/** The longest that a lock can be set to hold the latch. */
const LONGEST_HOLD_MS = 60_000;

/** The reason with which a deadline aborts when its time is up. */
const TIME_UP = new Error("The deadline passed.");

/**
 * How much a held latch may add to a move's deadline. By default only a `lock` whose caller named no deadline waits
 * longer: a door that locks late is safe, and one that opens late is not.
 */
export function latchWaitOf(move: string, options: { timeoutMs?: number; latchWaitMs?: number }): number {
  return options.latchWaitMs ?? (move === "lock" && options.timeoutMs === undefined ? LONGEST_HOLD_MS : 0);
}

/** The time that one call on a lock may take, and the signals that cancel it. */
export class Deadline extends Scope {
  readonly #stopwatch = new Stopwatch();
  #timeoutMs: number;
  #timer: ReturnType<typeof setTimeout>;

  constructor(timeoutMs: number | undefined, ...parents: readonly (AbortSignal | undefined)[]) {
    const ms = timeoutMs ?? DEFAULT_TIMEOUT_MS;
    if (!(ms >= 0 && ms <= MAX_TIMEOUT_MS)) throw new RangeError(`timeoutMs must be from 0 to ${MAX_TIMEOUT_MS}.`);
    super(...parents);
    this.#timeoutMs = ms;
    this.#timer = setTimeout(() => this.abort(TIME_UP), ms);
  }

  /** The whole time allowed. */
  get timeoutMs(): number {
    return this.#timeoutMs;
  }

  /** A sleep of the machine uses it up, and a step of the wall clock does not. */
  get remainingMs(): number {
    return Math.max(0, this.#timeoutMs - this.#stopwatch.elapsedMs);
  }

  get timeIsUp(): boolean {
    return this.signal.reason === TIME_UP;
  }

  /** Throws if the call is over, even when the timer is late, as it is after a stall or a sleep. */
  check(): void {
    if (this.remainingMs === 0) this.abort(TIME_UP);
    this.signal.throwIfAborted();
  }

  /** Moves the end to this long after the start, if that is later. Throws if the call is over already. */
  extendTo(timeoutMs: number): void {
    this.check();
    this.#timeoutMs = Math.max(this.#timeoutMs, timeoutMs);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.abort(TIME_UP), this.remainingMs);
  }

  override [Symbol.dispose](): void {
    clearTimeout(this.#timer);
    super[Symbol.dispose]();
  }
}
