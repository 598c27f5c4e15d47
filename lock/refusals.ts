import { Result, type StateReport } from "./codec.ts";
import { LockError, type LockErrorCode } from "./errors.ts";
import { isPulling } from "./evidence.ts";
import type { LockState } from "./types.ts";

const CALIBRATE = "Run `latchkey calibrate`, or calibrate it in the Tedee app.";

const RESULTS: Readonly<Record<number, readonly [LockErrorCode, string]>> = {
  1: ["refused", "The lock does not know this form of the command. Update its firmware in the Tedee app."],
  3: ["busy", "The lock stayed busy, and did not run the command. Try again in a moment."],
  5: ["not-calibrated", `The lock is not calibrated. ${CALIBRATE}`],
  7: ["no-permission", "This account may not do that now. Check its access and schedule in the Tedee app."],
  8: ["no-spring", "The pull spring is off or not calibrated. Turn it on in the Tedee app, or use unlock."],
  9: ["refused", "The lock is not mounted on a cylinder. Mount it, then calibrate it."],
};

const STATES: Partial<Readonly<Record<LockState, readonly [LockErrorCode, string]>>> = {
  uncalibrated: RESULTS[5]!,
  calibrating: ["busy", "The lock is being calibrated. Finish or cancel that first."],
  updating: ["busy", "The lock is updating its firmware. Try again in a few minutes."],
};

/** The error for a result byte other than 0. */
export function refusal(result: number): LockError {
  const [code, message] = RESULTS[result] ??
    ["refused", `The lock declined the command with result ${result}. Check it in the Tedee app.`];
  return new LockError(code, message, { result });
}

/** The error for a state in which the motor does not run, if this is one. */
export function stateRefusal(state: LockState, result?: number): LockError | undefined {
  const entry = STATES[state];
  return entry && new LockError(entry[0], entry[1], { result });
}

/** The error for a lock that stayed busy, with the reason if its state shows one. */
export function busyError(report: StateReport | undefined): LockError {
  if (report && isPulling(report)) {
    const message = "The lock is still holding the latch, and did not run the command. Try again when it lets go, " +
      "or make the pull shorter in the Tedee app.";
    return new LockError("busy", message, { result: Result.busy });
  }
  const reason = report && stateRefusal(report.state, Result.busy);
  return reason?.code === "busy" ? reason : refusal(Result.busy);
}

export function positionLost(result?: number): LockError {
  const message = `The lock has lost its position. ${CALIBRATE} In an emergency, unlock with --force.`;
  return new LockError("not-calibrated", message, { result });
}

/** The error for a status byte other than 0. A lock may keep that from an earlier move until its motor next runs. */
export function faultError(fault: number, state: LockState, { maybeOld = false } = {}): LockError {
  const old = maybeOld ? " If that is from an earlier move, clear it by moving the bolt the other way." : "";
  return fault === 2
    ? new LockError(
      "motor-timeout",
      `The motor timed out, and the lock is ${state}. Check the door and the battery.${old}`,
    )
    : new LockError(
      "jammed",
      `The lock jammed, and is ${state}. Check that the door is shut and the bolt runs free.${old}`,
    );
}
