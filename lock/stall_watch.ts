import { Stopwatch } from "../internal/stopwatch.ts";

const TICK_MS = 250;
/** A longer gap between two ticks means that the process stood still. */
const STALL_MS = 600;
/** Time enough to read what piled up in the process's sockets. */
const CATCH_UP_MS = 200;

/**
 * Notices that the process stood still, as it does under SIGSTOP or in a paused container. On waking, a timer or the
 * radio may run before a client's hang-up has been read, so a move could go ahead that was abandoned long ago.
 */
export class StallWatch implements Disposable {
  #sinceTick = new Stopwatch();
  #caughtUpAt = -Infinity;
  readonly #timer = setInterval(() => this.#tick(), TICK_MS);

  /** How much longer a motor command must be held back. Zero unless there has just been a stall. */
  get holdMs(): number {
    this.#tick();
    return Math.max(0, this.#caughtUpAt - performance.now());
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
  }

  #tick(): void {
    if (this.#sinceTick.elapsedMs > STALL_MS) this.#caughtUpAt = performance.now() + CATCH_UP_MS;
    this.#sinceTick = new Stopwatch();
  }
}
