import type { Home } from "../../home/mod.ts";
import { dependsOnClock, momentOn, standingOf } from "../access/standing.ts";
import { Uses } from "../access/usage.ts";
import type { Job } from "./job.ts";
import type { Failure, Order } from "./order.ts";
import { COMMANDS } from "./plan.ts";

/** No move waits this long, so a later end of the hours needs no timer. */
const LONGEST_WAIT_MS = 600_000;

/** Holds orders to their callers' start, hours and uses. Locking costs no use, so a guest can always lock up. */
export class Limits {
  readonly #uses: Uses;

  constructor(private readonly home: Home) {
    this.#uses = new Uses(home);
  }

  /** Starts an order's job, or says why not. It does not wait, so no other order can take the same use meanwhile. */
  admit(order: Order, firstAskedAt: number, start: () => Job): Job | Failure {
    const { serial, command, caller, arrival, retries } = order;
    const isCounted = caller.grant.uses !== undefined && COMMANDS[command].direction === "unlock";
    if (!isCounted && !dependsOnClock(caller.grant)) return start();

    const wish = `${serial} ${command}`;
    // A key starts a second job only if its first never got a turn, and so paid nothing.
    const isRetry = firstAskedAt < arrival.at && retries !== undefined && !("key" in retries);
    const isPaid = isRetry && this.#uses.hasPaid(caller, wish, performance.now() - firstAskedAt);
    const moment = momentOn(this.home.clock);
    const standing = standingOf(caller.grant, moment, isCounted && !isPaid ? this.#uses.left(caller) : undefined);
    if (standing.refusal) return { code: standing.refusal, message: standing.message };

    const settle = isCounted ? this.#uses.take(caller, wish, isPaid) : undefined;
    const job = start();
    const leftMs = standing.until - moment.now;
    const timer = leftMs < LONGEST_WAIT_MS ? setTimeout(() => job.callOff(), leftMs) : undefined;
    job.ended.then(({ ran }) => {
      clearTimeout(timer);
      settle?.(ran === "maybe");
    });
    return job;
  }

  /** Whether a waiting order's hours have ended in a way that its timer misses, as by a step of the clock. */
  haveEnded({ caller: { grant } }: Order): boolean {
    return dependsOnClock(grant) && standingOf(grant, momentOn(this.home.clock)).refusal !== null;
  }
}
