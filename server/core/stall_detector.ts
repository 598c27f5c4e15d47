import { Stopwatch } from "../../internal/stopwatch.ts";

const TICK_MS = 250;
/** A longer gap between two looks at the clock is a stall. */
const STALL_MS = 600;
/** Time enough to read all that waited in the sockets, hang-ups included. */
const CATCH_UP_MS = 200;
/** A request that is read this soon after a stall may have come at any time during it. */
const BACKLOG_MS = 500;
/** After a longer stall no client is waiting any more, and its hang-up may never arrive. */
const LONG_STALL_MS = 10_000;
const LONG_BACKLOG_MS = 2_000;

/** When a request came, by `performance.now()`. */
export interface Arrival {
  /** When the gateway first saw it. */
  readonly at: number;
  /** When it may have reached this machine. That is earlier than `at` only just after a stall. */
  readonly earliestAt: number;
  /** Started at `at`. Unlike `performance.now()`, it runs on while the machine sleeps. */
  readonly since: Stopwatch;
}

/** Notices when the process has stood still, as in a paused container, since a request does not say when it was sent. */
export class StallDetector implements Disposable {
  readonly #ticking = setInterval(() => this.#look(), TICK_MS).unref();
  readonly #listeners = new Set<() => void>();
  #sinceLook = new Stopwatch();
  #stall = { beganAt: -Infinity, endedAt: -Infinity };
  #longStallEndedAt = -Infinity;

  /** The arrival of a request that is being read now. */
  arrival(): Arrival {
    const at = this.#look();
    return { at, since: this.#sinceLook, earliestAt: at - this.#stall.endedAt < BACKLOG_MS ? this.#stall.beganAt : at };
  }

  /** Whether a request may have waited through a long stall. */
  mayBeOld({ at }: Arrival): boolean {
    this.#look();
    return at - this.#longStallEndedAt < LONG_BACKLOG_MS;
  }

  /** How long to wait until every hang-up from during a stall has been read. */
  get catchUpMs(): number {
    const now = this.#look();
    return Math.max(0, this.#stall.endedAt + CATCH_UP_MS - now);
  }

  /** Tells of each long stall when it ends. Gives the way to stop listening. */
  onLongStall(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#ticking);
  }

  /** Every question looks afresh, because after a stall a socket may be read before any timer runs. */
  #look(): number {
    const [gapMs, now] = [this.#sinceLook.elapsedMs, performance.now()];
    this.#sinceLook = new Stopwatch();
    if (gapMs <= STALL_MS) return now;
    this.#stall = { beganAt: now - gapMs, endedAt: now };
    if (gapMs > LONG_STALL_MS) {
      this.#longStallEndedAt = now;
      for (const listener of this.#listeners) listener();
    }
    return now;
  }
}
