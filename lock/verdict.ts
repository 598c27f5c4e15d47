// When a run of the motor is over, and how it ended. Pure: evidence in, verdict out.
import { POSITION_LOST, type StateReport, UNPULLING } from "./codec.ts";
import { LockError } from "./errors.ts";
import { faultError, positionLost, stateRefusal } from "./refusals.ts";

/** By now a motor that was going to start has started. Until then, a reading may still describe the time before. */
const START_MS = 3000;
/** The motor gives up after 9 s. */
const MOTOR_MS = 10_000;

export type Stroke = "lock" | "unlock" | "pull";

export const STATES_OF = {
  lock: { during: "locking", after: "locked" },
  unlock: { during: "unlocking", after: "unlocked" },
  pull: { during: "pulling", after: "unlocked" },
} as const;

/** What is known since a command left. */
export interface Evidence {
  /** The lock answered that it will run it. */
  accepted: boolean;
  /** The lock was seen to run it. */
  moved: boolean;
  /** The latch was seen fully drawn. */
  pulled: boolean;
  /** A session ended meanwhile, so some of what the lock did may have gone unseen. */
  interrupted: boolean;
  /** A jam or time-out that the lock announced. */
  fault?: StateReport;
}

export interface Situation {
  readonly stroke: Stroke;
  readonly force: boolean;
  readonly evidence: Evidence;
  /** The newest state, reported after the lock had the command. */
  readonly report: StateReport;
  readonly elapsedMs: number;
}

/** `resend` is given only for a command that does no harm if it runs twice. */
export type Verdict = "done" | "wait" | "resend" | LockError;

export function isPulling({ state, code }: StateReport): boolean {
  return state === "pulling" || state === "pulled" || code === UNPULLING;
}

export function judge({ stroke, force, evidence, report, elapsedMs }: Situation): Verdict {
  const { state } = report;
  if (evidence.fault) return faultError(evidence.fault.fault, evidence.fault.state);
  if (state === "locking" || state === "unlocking" || isPulling(report)) return "wait";

  const current = evidence.moved || elapsedMs >= START_MS;
  if (report.fault !== 0) return current ? faultError(report.fault, state, { maybeOld: !evidence.moved }) : "wait";
  const arrived = state === STATES_OF[stroke].after;
  const mayHaveBeenLost = !evidence.accepted && !evidence.moved;

  if (stroke === "pull") {
    // Before and after a pull the state is the same, so only having seen it counts.
    if (evidence.pulled || (evidence.moved && arrived)) return "done";
  } else if (force) {
    // Force is for when the lock's idea of the bolt is wrong, so that idea proves nothing until the motor has run.
    if (arrived && current && !mayHaveBeenLost) return "done";
  } else if (arrived) return "done";
  else if (mayHaveBeenLost) return "resend";

  if (elapsedMs < (mayHaveBeenLost ? START_MS : MOTOR_MS)) return "wait";
  if (stroke === "pull" || evidence.interrupted) return unknownOutcome(stroke, `The lock is now ${state}.`);
  if (report.code === POSITION_LOST) return positionLost();
  if (state === "unknown") return unknownOutcome(stroke, `The lock reports state ${report.code}, which is not known.`);
  return stateRefusal(state) ??
    new LockError("motor-timeout", `The lock took the command, but is ${state}. Check the door and the battery.`);
}

export function unknownOutcome(stroke: Stroke, reason: string, cause?: unknown): LockError {
  const doubt = stroke === "pull" ? "the latch was pulled, and the pull was not sent again" : `the door is ${stroke}ed`;
  const message =
    `The outcome is unknown: nothing shows whether ${doubt}. ${reason} Check the door before you repeat it.`;
  return new LockError("outcome-unknown", message, { cause });
}
