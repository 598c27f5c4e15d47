// When a run of the motor is over, and how it ended. Pure: evidence in, verdict out.
import { POSITION_LOST } from "./codec.ts";
import { LockError } from "./errors.ts";
import { type Evidence, isMoving, type MotorAction, STATES_OF } from "./evidence.ts";
import { faultError, positionLost, stateRefusal } from "./refusals.ts";

/** By now a motor that was going to start has started. Until then, a reading may still describe the time before. */
const START_MS = 3000;
/** The motor gives up after 9 s. */
const MOTOR_MS = 10_000;

export interface Situation {
  readonly action: MotorAction;
  readonly force: boolean;
  /** Whether this is the unlock of an `open`, which only has to make the pull possible. */
  readonly beforePull: boolean;
  readonly evidence: Evidence;
}

/**
 * `resend` is given only for a command that does no harm if it runs twice. `undone` means that the lock took the
 * command, and that something else has moved the bolt back since.
 */
export type Verdict = "done" | "wait" | "resend" | "undone" | LockError;

export function judge({ action, force, beforePull, evidence }: Situation): Verdict {
  const { newest: report, watchedMs } = evidence;
  if (evidence.fault) return faultError(evidence.fault.fault, evidence.fault.state);
  if (!report || report.counter <= evidence.takenAfter) return "wait";
  if (isMoving(report)) return "wait";

  const { state } = report;
  const arrived = state === STATES_OF[action].after;
  const current = evidence.moved || watchedMs >= START_MS;
  const mayHaveBeenLost = !evidence.accepted && !evidence.moved;
  // A lock keeps its jam flag until the motor next runs. That is no reason not to pull an unlocked door's latch, and
  // the pull will show whether anything is still in the way. To call the door locked or unlocked, it is a reason.
  const flagIsOld = arrived && !evidence.moved && !force && (beforePull || action === "pull");
  if (report.fault !== 0 && !flagIsOld) {
    return current ? faultError(report.fault, state, { maybeOld: !evidence.moved }) : "wait";
  }

  if (action === "pull") {
    // Before and after a pull the state is the same, so only having seen it counts.
    if (evidence.latch === "drawn" || (evidence.moved && arrived)) return "done";
  } else if (evidence.reversed && !arrived) return "undone";
  else if (force) {
    // Force is for when the lock's idea of the bolt is wrong, so that idea proves nothing until the motor has run.
    if (arrived && current && !mayHaveBeenLost) return "done";
  } else if (arrived) return "done";
  else if (mayHaveBeenLost) return "resend";

  if (watchedMs < (mayHaveBeenLost ? START_MS : MOTOR_MS)) return "wait";
  if (action === "pull" || evidence.interrupted) return unknownOutcome(action, `The lock is now ${state}.`);
  if (report.code === POSITION_LOST) return positionLost();
  if (state === "unknown") return unknownOutcome(action, `The lock reports state ${report.code}, which is not known.`);
  return stateRefusal(state) ??
    new LockError("motor-timeout", `The lock took the command, but is ${state}. Check the door and the battery.`);
}

export function unknownOutcome(action: MotorAction, reason: string, cause?: unknown): LockError {
  const doubt = action === "pull" ? "the latch was pulled, and the pull was not sent again" : `the door is ${action}ed`;
  const message =
    `The outcome is unknown: nothing shows whether ${doubt}. ${reason} Check the door before you repeat it.`;
  return new LockError("outcome-unknown", message, { cause });
}
