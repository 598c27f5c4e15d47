import type { Home } from "../../home/mod.ts";
import { succeedsWithin } from "../../internal/wait.ts";
import type { Lock } from "../../lock/mod.ts";
import { hasLapsed } from "../access/scheme.ts";
import { refusalFor } from "./admission.ts";
import type { Fleet, FleetEvent, ServedLock } from "./fleet.ts";
import { Idempotency } from "./idempotency.ts";
import { Job, refused, type Run, type Start, timeLeft } from "./job.ts";
import { Limits } from "./limits.ts";
import type { Log } from "./log.ts";
import type { Failure, Order, Reply, RetryHabits } from "./order.ts";
import { COMMANDS, forbids } from "./plan.ts";
import { type FirstRun, isSuperseded } from "./repeats.ts";
import { RetryTracker } from "./retry_tracker.ts";
import type { Arrival, StallDetector } from "./stall_detector.ts";
import type { Statuses } from "./statuses.ts";
import { Wishes } from "./wishes.ts";

/** Longer than a run of the motor, and shorter than the 10 s that container runtimes wait after SIGTERM. */
const DRAIN_MS = 8_000;
/** Requests that come together may be read in either order, so one is overtaken only when it is this late. */
const OVERTAKEN_MS = 250;

export interface DispatcherOptions {
  readonly home: Home;
  readonly fleet: Fleet;
  readonly statuses: Statuses;
  readonly stalls: StallDetector;
  readonly log: Log;
}

/**
 * The one way in which the gateway moves a lock. It checks the caller's rights and limits, tells retries from new wishes, lets
 * only a live wish through, records what it refuses, and drains at a stop. The decisions themselves are pure, in
 * `plan.ts`, `repeats.ts` and `admission.ts`.
 */
export class Dispatcher implements AsyncDisposable {
  readonly #options: DispatcherOptions;
  readonly #wishes: Wishes;
  readonly #keys: Idempotency;
  readonly #limits: Limits;
  readonly #trackers = new Map<string, RetryTracker>();
  readonly #jobs = new Set<Job>();
  /** By lock: resolves when its newest order is in the lock's own queue. */
  readonly #turns = new Map<string, Promise<unknown>>();
  readonly #unsubscribe: () => void;
  #stopping = false;

  constructor(options: DispatcherOptions) {
    this.#options = options;
    this.#wishes = new Wishes(options.home);
    this.#keys = new Idempotency(options.home);
    this.#limits = new Limits(options.home);
    this.#unsubscribe = options.fleet.subscribe((event) => this.#observe(event));
  }

  /** Stamps a request that is being read now. Its deadline counts from here. */
  arrival(): Arrival {
    return this.#options.stalls.arrival();
  }

  /** A way in calls this as it starts, so that the last run's commands age from then, and not from its first order. */
  expectRetries(habits: RetryHabits): void {
    this.#trackerFor(habits);
  }

  /** Carries out an order, or refuses it. Orders for one lock run in the order of these calls. */
  async dispatch(order: Order): Promise<Reply> {
    const { serial, command, caller, arrival, retries } = order;
    const forbidden = forbids(caller.grant, command, serial);
    if (forbidden) return await this.#refuse(order, forbidden).join(order);

    const start: Start = (firstAskedAt, firstRun) => this.#start(order, firstAskedAt, firstRun);
    if (!retries) return await start(arrival.at, null).join(order);
    if ("key" in retries) {
      const result = await this.#keys.run(order, retries, start);
      return "outcome" in result ? result : await this.#refuse(order, result).join(order);
    }
    return await this.#trackerFor(retries).run(order, {
      opposedAt: () => this.#opposedAt(order),
      othersWait: () => (this.#options.fleet.get(serial)?.lock.pendingMoves ?? 0) > this.#wishes.ownMoves(serial),
    }, start);
  }

  /** Refuses new orders, calls off those that wait, and gives those that a lock has accepted time to end. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopping = true;
    for (const job of this.#jobs) job.callOff();
    await succeedsWithin(Promise.all([...this.#jobs].map(({ ended }) => ended)), DRAIN_MS);
    this.#unsubscribe();
    for (const store of [this.#wishes, this.#keys, ...this.#trackers.values()]) store[Symbol.dispose]();
  }

  #start(order: Order, firstAskedAt: number, firstRun: FirstRun | null): Run {
    const { home, fleet, stalls } = this.#options;
    const { serial, arrival } = order;
    const served = fleet.getMovable(serial);
    const isLate = firstAskedAt < arrival.at || performance.now() - arrival.at > OVERTAKEN_MS;
    const refusal = refusalFor({
      stopping: this.#stopping,
      mayBeOld: stalls.mayBeOld(arrival),
      hungUp: order.hungUp?.aborted ?? false,
      lapsed: hasLapsed(order.caller, home.clock),
      remainingMs: timeLeft(order).toAcceptMs,
      superseded: isLate && isSuperseded(firstAskedAt, this.#opposedAt(order)),
    });
    if (refusal || !served) return this.#refuse(order, refusal ?? fleet.whyMissing(serial));
    const admitted = this.#limits.admit(order, firstAskedAt, () => {
      this.#wishes.note(serial, COMMANDS[order.command].direction, firstAskedAt);
      return this.#enqueue(order, served, firstAskedAt, firstRun);
    });
    return admitted instanceof Job ? admitted : this.#refuse(order, admitted);
  }

  #enqueue(order: Order, served: ServedLock<Lock>, firstAskedAt: number, firstRun: FirstRun | null): Job {
    const { home, statuses, stalls } = this.#options;
    const { serial, caller, arrival } = order;
    const job = new Job({
      order,
      served,
      firstRun,
      turn: this.#turns.get(serial),
      catchUpMs: () => stalls.catchUpMs,
      isWithdrawn: () =>
        hasLapsed(caller, home.clock) ||
        this.#limits.haveEnded(order) ||
        (firstAskedAt < arrival.at && isSuperseded(firstAskedAt, this.#opposedAt(order))),
      statusOf: (status) => statuses.of(served, status),
      onRefusal: (refusal) => this.#record(order, refusal),
      onMove: (move) => this.#wishes.expect(serial, move, caller.name),
    });
    const { queued } = job;
    this.#jobs.add(job);
    this.#turns.set(serial, queued);
    job.ended.then(() => this.#jobs.delete(job));
    queued.then(() => this.#turns.get(serial) === queued && this.#turns.delete(serial));
    return job;
  }

  #observe(event: FleetEvent): void {
    if (event.type === "removed") this.#wishes.forgetMoves(event.serial);
    if (!("status" in event)) return;
    this.#wishes.observe(event);
    // Another process's wish is heard only as its move ends, just before the next one would be sent.
    if (event.type === "move") this.#jobs.forEach((job) => job.recheck());
  }

  #opposedAt({ serial, command }: Order): number {
    return this.#wishes.opposedAt(serial, COMMANDS[command].direction);
  }

  #trackerFor(habits: RetryHabits): RetryTracker {
    const tracker = this.#trackers.get(habits.protocol) ?? new RetryTracker(this.#options.home, habits);
    this.#trackers.set(habits.protocol, tracker);
    return tracker;
  }

  #refuse(order: Order, refusal: Failure): Run {
    this.#record(order, refusal);
    return refused(refusal);
  }

  /** Moves enter the history through the home. What never became one enters it here. */
  #record({ serial, command, caller: { name: by }, client }: Order, { code: outcome }: Failure): void {
    const { home, fleet, log } = this.#options;
    const { move } = COMMANDS[command];
    const isServed = fleet.get(serial) !== undefined;
    log("warn", "Refused a request", { outcome, by, client, serial: isServed ? serial : undefined, move });
    if (isServed) home.history.add({ serial, kind: "refusal", what: move, by, client, outcome });
  }
}
