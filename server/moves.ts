import { messageOf } from "../internal/text.ts";
import { abortable, onAbort, Scope } from "../internal/wait.ts";
import { LockError, type Move } from "../lock/mod.ts";
import { hasLapsed } from "./access/guard.ts";
import type { Identity } from "./access/scheme.ts";
import type { Served } from "./fleet.ts";
import type { Pauses } from "./pauses.ts";
import { type Answer, Problem } from "./problem.ts";
import type { Statuses } from "./statuses.ts";

const RECHECK_MS = 100;
/** Longer than a run of the motor, and shorter than the 10 s that container runtimes wait after SIGTERM. */
const DRAIN_MS = 8_000;

export interface Order {
  readonly served: Served;
  readonly move: Move;
  readonly identity: Identity;
  readonly timeoutMs: number | undefined;
}

/**
 * One move, and the clients that wait for it. It is called off when the last of them hangs up or its credential
 * lapses, but only until the lock has taken it: from then on it is seen through, so that its end is known.
 */
export class RunningMove {
  /** Never rejects. `untried` means that nothing was sent to the lock, and that asking again is as good as new. */
  readonly ended: Promise<{ readonly answer: Answer; readonly untried: boolean }>;
  readonly #controller = new AbortController();
  #accepted = false;
  #clients = 0;
  #abandoned = false;

  constructor(order: Order, statuses: Statuses) {
    this.ended = this.#run(order, statuses);
  }

  /** Whether it is being called off because nobody waits for it. */
  get abandoned(): boolean {
    return this.#abandoned;
  }

  /** Waits for the answer on behalf of a client, whose hanging up aborts the signal. */
  async join(signal: AbortSignal): Promise<Answer> {
    this.#clients++;
    const forget = onAbort(signal, () => {
      if (--this.#clients === 0) this.#abandoned = this.callOff();
    });
    const { answer } = await this.ended;
    forget();
    return answer;
  }

  /** Cancels it unless the lock has taken it, and says whether it did. */
  callOff(): boolean {
    if (!this.#accepted) this.#controller.abort();
    return !this.#accepted;
  }

  async #run({ served, move, identity, timeoutMs }: Order, statuses: Statuses): RunningMove["ended"] {
    const recheck = setInterval(() => hasLapsed(identity) && this.callOff(), RECHECK_MS);
    try {
      const status = await served.lock[move]({
        by: identity.name,
        timeoutMs,
        signal: this.#controller.signal,
        onProgress: (progress) => this.#accepted ||= progress === "accepted",
      });
      return { answer: { status: 200, body: statuses.of(served, status) }, untried: false };
    } catch (error) {
      const code = error instanceof LockError ? error.code : "outcome-unknown";
      const untried = !this.#accepted && (code === "queue-full" || code === "cancelled" && this.#abandoned);
      return { answer: new Problem(code, messageOf(error)).answer, untried };
    } finally {
      clearInterval(recheck);
    }
  }
}

/** The moves that HTTP has started. */
export class Moves implements AsyncDisposable {
  readonly #statuses: Statuses;
  readonly #pauses: Pauses;
  readonly #running = new Set<RunningMove>();
  #closed = false;

  constructor(statuses: Statuses, pauses: Pauses) {
    this.#statuses = statuses;
    this.#pauses = pauses;
  }

  /** Throws a `Problem` if it did not start. */
  start(order: Order, signal: AbortSignal): RunningMove {
    if (this.#closed) throw new Problem("unavailable", "The gateway is stopping. The lock was not moved.");
    if (this.#pauses.justWoke()) {
      throw new Problem(
        "unavailable",
        "The gateway was paused, so this may be old. The lock was not moved: ask again.",
      );
    }
    // Both may have happened while the body came in.
    if (signal.aborted || hasLapsed(order.identity)) {
      throw new Problem("cancelled", "The client hung up, or its credential ended. The lock was not moved.");
    }
    const running = new RunningMove(order, this.#statuses);
    this.#running.add(running);
    running.ended.then(() => this.#running.delete(running));
    return running;
  }

  /** Calls off the moves that wait, and gives those that a lock has taken time to end. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#closed = true;
    for (const running of this.#running) running.callOff();
    using patience = new Scope().timeout(DRAIN_MS, () => undefined);
    await abortable(Promise.all([...this.#running].map(({ ended }) => ended)), patience.signal).catch(() => {});
  }
}
