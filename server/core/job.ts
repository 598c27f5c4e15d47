import { DEFAULT_TIMEOUT_MS, latchWaitOf } from "../../internal/deadline.ts";
import { messageOf } from "../../internal/text.ts";
import { abortable, onAbort, sleep } from "../../internal/wait.ts";
import { type Lock, LockError, type LockStatus, type Move } from "../../lock/mod.ts";
import type { ServedLock } from "./fleet.ts";
import type { Failure, Order, Outcome, Reply } from "./order.ts";
import { COMMANDS, type Facts, type Plan, planFor, PULL_WITHHELD } from "./plan.ts";
import type { FirstRun } from "./repeats.ts";
import type { Status } from "./statuses.ts";

/** How often a waiting job asks whether it is still wanted. */
const RECHECK_MS = 100;

export interface Ending {
  readonly outcome: Outcome;
  readonly refusal: Failure | null;
  /** `maybe` when it went to the lock, which took it or may have. `declined` when it was tried and did not run. */
  readonly ran: "maybe" | "declined" | "untried";
}

/** An order that was let through or refused, and that retries can join. */
export interface Run {
  /** Never rejects. */
  readonly ended: Promise<Ending>;
  /** Whether it is being called off, because its last client has hung up. */
  readonly abandoned: boolean;
  /** Waits for the reply on behalf of one more client. */
  join(order: Order): Promise<Reply>;
}

/** Starts an order, unless a guard refuses it. `firstRun` is given for a retry of one that reached the lock. */
export type Start = (firstAskedAt: number, firstRun: FirstRun | null) => Run;

export interface JobOptions {
  readonly order: Order;
  readonly served: ServedLock<Lock>;
  readonly firstRun: FirstRun | null;
  /** Resolves when every earlier order for this lock is in the lock's own queue. */
  readonly turn: Promise<unknown> | undefined;
  /** How long to wait for hang-ups that are still unread. */
  catchUpMs(): number;
  /** Whether the credential has ended, or a retry has been superseded, since the order was let through. */
  isWithdrawn(): boolean;
  statusOf(status: LockStatus): Status;
  onRefusal(refusal: Failure): void;
  onMove(move: Move): void;
}

/** The milliseconds that an order has left: in all, and to be accepted. */
export function timeLeft(order: Order): { inAllMs: number; toAcceptMs: number } {
  const { arrival, timeoutMs = DEFAULT_TIMEOUT_MS, acceptWithinMs = Infinity } = order;
  const ageMs = arrival.at - arrival.earliestAt + arrival.since.elapsedMs;
  return { inAllMs: timeoutMs - ageMs, toAcceptMs: Math.min(timeoutMs, acceptWithinMs) - ageMs };
}

/** A run that ended before it began. */
export function refused(refusal: Failure): Run {
  // Whoever sends a superseded request again must get the same answer, so that one counts as tried.
  const ran = refusal.code === "superseded" ? "declined" : "untried";
  const ended = Promise.resolve<Ending>({ outcome: refusal, refusal, ran });
  return {
    ended,
    abandoned: false,
    join: () => Promise.resolve({ outcome: refusal, refusal, replayed: false, ended }),
  };
}

/**
 * One order on its way to a lock. It can be called off while it is `waiting`. Once the lock has accepted it, it runs
 * to its end whatever its clients do, so that the end is known.
 */
export class Job implements Run {
  readonly ended: Promise<Ending>;
  readonly #options: JobOptions;
  readonly #cancel = new AbortController();
  readonly #accepted = Promise.withResolvers<Pick<Ending, "outcome" | "refusal">>();
  readonly #queued = Promise.withResolvers<void>();
  #phase: "waiting" | "abandoned" | "accepted" = "waiting";
  #clients = 0;

  constructor(options: JobOptions) {
    this.#options = options;
    this.ended = this.#run();
    this.ended.then(this.#accepted.resolve);
  }

  get abandoned(): boolean {
    return this.#phase === "abandoned";
  }

  /** Resolves when this and every earlier order is in the lock's own queue, or has ended. */
  get queued(): Promise<unknown> {
    return Promise.all([this.#options.turn, this.#queued.promise]).then(() => {});
  }

  async join({ hungUp, acceptWithinMs }: Order): Promise<Reply> {
    this.#clients++;
    const forget = onAbort(hungUp, () => {
      if (--this.#clients > 0 || this.#phase !== "waiting") return;
      this.#phase = "abandoned";
      this.callOff();
    });
    const { outcome, refusal } = await (acceptWithinMs === undefined ? this.ended : this.#accepted.promise);
    forget();
    return { outcome, refusal, replayed: false, ended: this.ended };
  }

  /** Cancels it, unless the lock has accepted it. */
  callOff(reason?: LockError): void {
    if (this.#phase !== "accepted") this.#cancel.abort(reason);
  }

  recheck(): void {
    if (this.#phase !== "waiting") return;
    const { order, isWithdrawn } = this.#options;
    if (isWithdrawn()) this.callOff();
    // A timer is late after the machine has slept.
    if (order.acceptWithinMs !== undefined && timeLeft(order).toAcceptMs <= 0) this.#expire();
  }

  async #run(): Promise<Ending> {
    const { order } = this.#options;
    using timers = new DisposableStack();
    timers.adopt(setInterval(() => this.recheck(), RECHECK_MS), clearInterval);
    if (order.acceptWithinMs !== undefined) {
      timers.adopt(setTimeout(() => this.#expire(), timeLeft(order).toAcceptMs), clearTimeout);
    }
    try {
      await this.#waitForTurn();
      return await this.#carryOut(await this.#readFacts());
    } catch (error) {
      // A fault of our own may have come at any point of the move.
      const { code, result } = error instanceof LockError
        ? error
        : { code: "outcome-unknown" as const, result: undefined };
      const untried = code === "queue-full" || (code === "cancelled" && this.abandoned);
      const ran = this.#phase === "accepted" || code === "outcome-unknown" ? "maybe" : untried ? "untried" : "declined";
      return { outcome: { code, message: messageOf(error), result }, refusal: null, ran };
    } finally {
      this.#queued.resolve();
    }
  }

  /** While one order reads the lock to choose its move, a later one must not get ahead of it. */
  async #waitForTurn(): Promise<void> {
    const { order, turn, catchUpMs } = this.#options;
    const pauseMs = catchUpMs();
    if (!turn && pauseMs === 0) return;
    const timer = setTimeout(() => this.#expire(), timeLeft(order).inAllMs);
    const { signal } = this.#cancel;
    await abortable(Promise.all([turn, pauseMs > 0 && sleep(pauseMs, signal)]), signal).catch(() => {});
    clearTimeout(timer);
    this.recheck();
  }

  /** Whether to pull, and whether a retry finds the door as asked, rests only on what was read just now. */
  async #readFacts(): Promise<Facts> {
    const { order, firstRun, served: { lock } } = this.#options;
    if (COMMANDS[order.command].pulls !== "depends" && !firstRun) return { ...lock.status, autoPull: null };
    const options = () => ({ signal: this.#cancel.signal, timeoutMs: Math.max(0, timeLeft(order).inAllMs) });
    try {
      const { pullSpring, autoPull } = await lock.settings(options());
      return { ...await lock.refresh(options()), autoPull: pullSpring && autoPull };
    } catch {
      return { state: "unknown", jammed: false, autoPull: null };
    } finally {
      this.recheck();
    }
  }

  async #carryOut(facts: Facts): Promise<Ending> {
    const { order, served: { lock }, firstRun, statusOf, onRefusal, onMove } = this.#options;
    if (timeLeft(order).toAcceptMs <= 0) this.#expire();
    // The lock fails a move that is called off without sending it, and so it enters the history like any other.
    const plan: Plan = this.#cancel.signal.aborted
      ? { kind: "move", move: COMMANDS[order.command].move }
      : planFor(order.command, facts, order.caller.grant, firstRun);
    if (plan.kind !== "move") {
      const refusal = plan.kind === "refuse" ? plan.failure : PULL_WITHHELD;
      onRefusal(refusal);
      const outcome: Outcome = plan.kind === "as-asked"
        ? { code: "done", status: statusOf(lock.status) }
        : plan.failure;
      return { outcome, refusal, ran: "declined" };
    }
    if (plan.withholdsPull) onRefusal(PULL_WITHHELD);
    onMove(plan.move);
    const moving = lock[plan.move]({
      by: order.caller.name,
      client: order.client,
      force: plan.force,
      signal: this.#cancel.signal,
      timeoutMs: Math.max(1, timeLeft(order).inAllMs),
      latchWaitMs: latchWaitOf(plan.move, order),
      onProgress: (progress) => progress === "accepted" && this.#accept(),
    });
    this.#queued.resolve();
    return { outcome: { code: "done", status: statusOf(await moving) }, refusal: null, ran: "maybe" };
  }

  #accept(): void {
    this.#phase = "accepted";
    const { served, statusOf } = this.#options;
    this.#accepted.resolve({ outcome: { code: "accepted", status: statusOf(served.lock.status) }, refusal: null });
  }

  #expire(): void {
    const { lock, enrolled } = this.#options.served;
    const code = lock.status.connected ? "expired" : "unreachable";
    this.callOff(new LockError(code, `${enrolled.name} did not accept the move in time, and it was called off.`));
  }
}
