import type { Home } from "../../home/mod.ts";
import type { Ending, Run, Start } from "./job.ts";
import { failed, type Order, type Reply, type RetryHabits } from "./order.ts";
import { COMMANDS } from "./plan.ts";
import {
  type Answer,
  answered,
  cutOff,
  firstAskedAt,
  interrupted,
  isSuperseded,
  ran,
  type Series,
  SERIES_LIFE_MS,
  seriesOf,
} from "./repeats.ts";
import { TimedStore } from "./timed_store.ts";

const FINAL: readonly string[] = ["forbidden", "not-calibrated", "no-spring", "no-permission", "refused"];

/** What has happened at the lock beside this command. */
export interface Surroundings {
  /** When the opposite was last asked for. */
  opposedAt(): number;
  /** Whether another process has a move waiting, whose direction is not known yet. */
  othersWait(): boolean;
}

interface Running {
  readonly run: Run;
  /** As it was when the run began. */
  readonly series: Series;
  /** What its series becomes if the process dies now. */
  readonly ifInterrupted: (series: Series) => Series;
}

/** Keeps the series of requests that `repeats.ts` judges, for one protocol that has no idempotency keys. */
export class RetryTracker implements Disposable {
  readonly #habits: RetryHabits;
  readonly #series: TimedStore<Series>;
  readonly #running = new Map<string, Running>();

  constructor(home: Home, habits: RetryHabits) {
    this.#habits = habits;
    this.#series = new TimedStore(home, `${habits.protocol}-commands`, SERIES_LIFE_MS);
  }

  async run(order: Order, surroundings: Surroundings, start: Start): Promise<Reply> {
    const { serial, command, caller, arrival } = order;
    const key = JSON.stringify([serial, command, caller.id ?? caller.name]);
    while (this.#running.get(key)?.run.abandoned) await this.#running.get(key)?.run.ended;

    const running = this.#joinable(key, order, surroundings) ?? this.#begin(key, order, surroundings, start);
    const reply = await running.run.join(order);
    const answer = answerOf(order, reply);
    this.#update(key, running, (series) => answered(series, arrival, answer, performance.now(), this.#habits));
    return reply;
  }

  [Symbol.dispose](): void {
    this.#series[Symbol.dispose]();
  }

  /** Lock, unlock, lock must end locked, whoever sent the unlock. In doubt, only a second pull is worth avoiding. */
  #joinable(key: string, { command }: Order, { opposedAt, othersWait }: Surroundings): Running | undefined {
    const running = this.#running.get(key);
    if (!running || isSuperseded(firstAskedAt(running.series), opposedAt())) return undefined;
    return COMMANDS[command].pulls === "never" && othersWait() ? undefined : running;
  }

  #begin(key: string, { command, arrival }: Order, { opposedAt }: Surroundings, start: Start): Running {
    const series = seriesOf(arrival, this.#series.get(key), opposedAt());
    const mayPull = COMMANDS[command].pulls !== "never";
    const ifInterrupted = (series: Series) => (mayPull ? interrupted : cutOff)(series, arrival, this.#habits);
    this.#series.set(key, series, ifInterrupted(series));
    const running = { run: start(firstAskedAt(series), series.firstRun), series, ifInterrupted };
    this.#running.set(key, running);
    running.run.ended.then((ending) => {
      if (this.#running.get(key) === running) this.#running.delete(key);
      this.#update(key, running, (series) => mayPull ? afterEnding(series, ending) : series);
    });
    return running;
  }

  /** Does nothing if a newer series has taken the key. */
  #update(key: string, { series }: Running, change: (series: Series) => Series): void {
    const before = this.#series.get(key);
    if (before?.at !== series.at) return;
    const after = change(before);
    this.#series.set(key, after, this.#running.get(key)?.ifInterrupted(after));
  }
}

function answerOf({ hungUp }: Order, { outcome }: Reply): Answer {
  if (hungUp?.aborted) return "hung-up";
  return !failed(outcome) ? "success" : FINAL.includes(outcome.code) ? "final" : "error";
}

function afterEnding(series: Series, { outcome, ran: reached }: Ending): Series {
  return reached === "maybe" ? ran(series, failed(outcome) ? outcome : { code: "done" }, performance.now()) : series;
}
