// What the lock has shown of one motor command since it left. Pure: each function gives new evidence.
import { type StateReport, UNPULLING } from "./codec.ts";

/** One run of the motor, which one command starts. `open` is two: an unlock, then a pull. */
export type MotorAction = "lock" | "unlock" | "pull";

export const STATES_OF = {
  lock: { during: "locking", after: "locked" },
  unlock: { during: "unlocking", after: "unlocked" },
  pull: { during: "pulling", after: "unlocked" },
} as const;

/** A state report, with its place in the session. */
export interface Observation extends StateReport {
  /** Records can arrive out of order, so this tells which is the newer. */
  readonly counter: number;
  /** For a reply, when it was asked for, by the steady clock. */
  readonly askedAt?: number;
}

export interface Evidence {
  /** When the command left, by the steady clock. */
  readonly sentAt: number;
  /** Records up to this counter are from before it left. */
  readonly sentAfter: number;
  /** Records up to this counter are from before the lock had it. */
  readonly takenAfter: number;
  /** Whether the lock answered that it will run it. */
  readonly accepted: boolean;
  /** Whether the motor was seen to run it. */
  readonly moved: boolean;
  /** Whether the bolt was then seen going the other way, as it does when auto-lock sets in. */
  readonly reversed: boolean;
  /** The furthest that the latch was seen to go. */
  readonly latch: "unseen" | "moving" | "drawn";
  /** Whether a session ended meanwhile, so that some of what the lock did may have gone unseen. */
  readonly interrupted: boolean;
  /**
   * How long after the command the lock was last asked for its state and answered. Waits are measured by this and not
   * by the time now, because a report that lay unread through a stall says nothing of the time since.
   */
  readonly watchedMs: number;
  /** The report with the highest counter. */
  readonly newest?: Observation;
  /** A jam or a time-out that the lock announced. */
  readonly fault?: Observation;
}

export function isPulling({ state, code }: StateReport): boolean {
  return state === "pulling" || state === "pulled" || code === UNPULLING;
}

export function isMoving(report: StateReport): boolean {
  return report.state === "locking" || report.state === "unlocking" || isPulling(report);
}

/** The evidence at the moment when a command leaves. `newestCounter` is that of the last record before it. */
export function noEvidence(sentAt: number, newestCounter: number): Evidence {
  return {
    sentAt,
    sentAfter: newestCounter,
    takenAfter: newestCounter,
    accepted: false,
    moved: false,
    reversed: false,
    latch: "unseen",
    interrupted: false,
    watchedMs: 0,
  };
}

export function withReport(evidence: Evidence, action: MotorAction, report: Observation): Evidence {
  if (report.counter <= evidence.sentAfter) return evidence;
  const { state, counter, askedAt } = report;
  const sinceTaken = counter > evidence.takenAfter;
  // Until the lock is known to be running our command, what it does may be the end of someone else's.
  const followsOurs = evidence.moved || (evidence.accepted && sinceTaken);
  const latchMoves = isPulling(report) && (action === "pull" || followsOurs);
  // The door sensor's events repeat the flag of the last run of the motor, however old.
  const isNewFault = report.fault !== 0 && report.pushed && report.trigger !== "door-sensor" && sinceTaken;
  return {
    ...evidence,
    moved: evidence.moved || (action === "pull" ? latchMoves : state === STATES_OF[action].during),
    reversed: evidence.reversed || (followsOurs && state === (action === "lock" ? "unlocking" : "locking")),
    latch: latchMoves && evidence.latch !== "drawn" ? (state === "pulled" ? "drawn" : "moving") : evidence.latch,
    watchedMs: askedAt === undefined ? evidence.watchedMs : Math.max(evidence.watchedMs, askedAt - evidence.sentAt),
    newest: counter > (evidence.newest?.counter ?? -1) ? report : evidence.newest,
    fault: isNewFault ? report : evidence.fault,
  };
}

/** The lock accepted the command in the record with this counter. A fault from before that is an earlier move's. */
export function withAcceptance(evidence: Evidence, action: MotorAction, counter: number): Evidence {
  const { fault, newest } = evidence;
  const accepted = { ...evidence, accepted: true, takenAfter: counter };
  const current = fault && fault.counter < counter ? { ...accepted, fault: undefined } : accepted;
  // A report that overtook the reply can only now be placed after it.
  return newest ? withReport(current, action, newest) : current;
}

/** The session ended. The next one counts its records from 0, and all of them come after the command. */
export function withInterruption(evidence: Evidence): Evidence {
  const newest = evidence.newest && { ...evidence.newest, counter: -1 };
  return { ...evidence, interrupted: true, sentAfter: -1, takenAfter: -1, newest };
}
