// Whether a request is a client's own retry or a new wish, in protocols that do not say. Pure, and every time is given.
import type { Failure, Interval, RetryHabits } from "./order.ts";
import type { Arrival } from "./stall_detector.ts";

/** Longer than three retries that each wait out a 10-second time-out. */
const LONGEST_RETRYING_MS = 35_000;
/** A move's deadline, and the wait for it to begin. */
const LONGEST_MOVE_MS = 40_000;
/** No request is a retry of one that is older than this. */
export const SERIES_LIFE_MS = 2 * LONGEST_RETRYING_MS + LONGEST_MOVE_MS;
const MAX_INTERVALS = 8;

/** How a command ended that reached the lock, or may have. */
export type FirstRun = { readonly code: "done" } | Failure;

/** A request and its retries: the same command for the same lock, from the same credential. */
export interface Series {
  /** When the request came that was last let through to the lock. The intervals count from here. */
  readonly at: number;
  /** How long before that the first request came. */
  readonly waitedMs: number;
  /** The client got an error or no answer, so a request in these intervals is its retry. */
  readonly retryDue: readonly Interval[];
  /** The client should be done, but its answer may have been lost. A request in these intervals may be either. */
  readonly retryPossible: readonly Interval[];
  /** Null while nothing has reached the lock. */
  readonly firstRun: FirstRun | null;
}

/** How a request ended for its client. A `final` error would meet a prompt retry too, so such a request is a new wish. */
export type Answer = "success" | "error" | "final" | "hung-up";

/**
 * The series that a request continues, or a new one. `opposedAt` is when anyone last asked for the opposite. After
 * that, a request that only may be a retry is a change of mind: unlock, lock, unlock must end unlocked.
 */
export function seriesOf(arrival: Arrival, last: Series | undefined, opposedAt: number): Series {
  const fresh = { at: arrival.at, waitedMs: 0, retryDue: [], retryPossible: [], firstRun: null };
  if (!last) return fresh;
  const fallsIn = (intervals: readonly Interval[]): boolean =>
    intervals.some(([from, until]) => arrival.at - last.at >= from && arrival.earliestAt - last.at < until);
  if (isSuperseded(firstAskedAt(last), opposedAt)) return fallsIn(last.retryDue) ? last : fresh;
  // A doubt ends when it ends, however often someone presses meanwhile.
  if (!fallsIn(last.retryPossible) && (isInDoubt(last) || !fallsIn(last.retryDue))) return fresh;
  return last.firstRun ? last : { ...fresh, waitedMs: arrival.at - firstAskedAt(last) };
}

export function firstAskedAt({ at, waitedMs }: Series): number {
  return at - waitedMs;
}

/** The last wish wins, and a retry is as old as its first request. */
export function isSuperseded(askedAt: number, opposedAt: number): boolean {
  return opposedAt > askedAt;
}

/** Notes when the retry of a request would come, now that its client has this answer. */
export function answered(series: Series, arrival: Arrival, answer: Answer, now: number, habits: RetryHabits): Series {
  const [fromMs, untilMs] = habits.afterSilence;
  // A request that is withheld late in a doubt has retries too, which must not undo a newer wish.
  const lastMs = isInDoubt(series) && answer !== "success" ? SERIES_LIFE_MS : LONGEST_RETRYING_MS;
  const add = (intervals: readonly Interval[], from: number, until: number): readonly Interval[] =>
    including(intervals, [from - series.at, Math.min(until - series.at, lastMs)]);
  const silence = [arrival.earliestAt + fromMs, arrival.at + untilMs] as const;
  if (answer === "hung-up") return { ...series, retryDue: add(series.retryDue, arrival.at, silence[1]) };
  if (answer === "success" || habits.afterErrorMs === 0) {
    return { ...series, retryPossible: add(series.retryPossible, ...silence) };
  }
  const retryDue = add(series.retryDue, ...silence);
  return { ...series, retryDue: answer === "final" ? retryDue : add(retryDue, arrival.at, now + habits.afterErrorMs) };
}

/** Notes how a command ended that reached the lock. After an unknown outcome, any repeat may be a second pull. */
export function ran(series: Series, run: FirstRun, now: number): Series {
  if (run.code !== "outcome-unknown") return { ...series, firstRun: series.firstRun ?? run };
  const doubt: Interval = [0, now - series.at + LONGEST_RETRYING_MS];
  return { ...series, firstRun: run, retryPossible: including(series.retryPossible, doubt) };
}

/** The series as it stands if the process dies before its client has an answer. */
export function cutOff(series: Series, arrival: Arrival, habits: RetryHabits): Series {
  return habits.afterErrorMs === 0 ? series : answered(series, arrival, "hung-up", arrival.at, habits);
}

/** As `cutOff`, for a command that may have pulled the latch by then. */
export function interrupted(series: Series, arrival: Arrival, habits: RetryHabits): Series {
  const run = { code: "outcome-unknown", message: "The gateway stopped while this move ran." } as const;
  return ran(cutOff(series, arrival, habits), run, arrival.at + LONGEST_MOVE_MS);
}

function isInDoubt({ firstRun }: Series): boolean {
  return firstRun?.code === "outcome-unknown";
}

/** Adds an interval, joined with those that it touches. */
function including(intervals: readonly Interval[], [from, until]: Interval): readonly Interval[] {
  if (from >= until) return intervals;
  const touching = intervals.filter((other) => other[0] <= until && from <= other[1]).flat();
  const joined: Interval = [Math.min(from, ...touching), Math.max(until, ...touching)];
  return [...intervals.filter((other) => other[0] > until || from > other[1]), joined].slice(-MAX_INTERVALS);
}
