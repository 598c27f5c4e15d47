import { Scope } from "../internal/wait.ts";
import type { Call } from "./call.ts";
import { Result } from "./codec.ts";
import { LockError } from "./errors.ts";
import { refusal } from "./refusals.ts";
import type { CalibrationStep } from "./types.ts";

const OPCODES: Readonly<Record<CalibrationStep, number>> = {
  "start": 0x53,
  "save-locked": 0x54,
  "save-unlocked": 0x55,
  "cancel": 0x56,
  "spring-start": 0x57,
  "spring-run": 0x58,
  "spring-cancel": 0x59,
};

const MOUNT = "Check that it is mounted on the cylinder";
const NOT_CALIBRATING = `The lock is not being calibrated: it gives up after three minutes. ${MOUNT}, and start again.`;

/** What the lock's "error" means at each step. It gives the same result when it is not mounted as when out of step. */
const REFUSALS: Readonly<Record<CalibrationStep, string>> = {
  "start": `The lock would not start calibrating. ${MOUNT}, and try again.`,
  "save-locked": NOT_CALIBRATING,
  "save-unlocked": NOT_CALIBRATING,
  "cancel": "The lock is not being calibrated, so there is nothing to cancel.",
  "spring-start": `The lock would not start calibrating its spring. ${MOUNT}, calibrated and unlocked.`,
  "spring-run": `The spring is not being calibrated, so the latch was not pulled. ${MOUNT}, and start again.`,
  "spring-cancel": "The spring is not being calibrated, so there is nothing to cancel.",
};

/** By the result in the event that ends a calibration. */
const FAILURES: Readonly<Record<number, string>> = {
  2: "The two positions are less than 60° apart. Start again, and turn the knob all the way.",
  3: "Calibration took more than three minutes. Start again.",
  4: "Calibration was cancelled.",
};

const LOST = "The lock did not say how this step of calibration ended. Check its state, and start again if need be.";

/** Runs one step. None is repeated after a lost reply: `spring-run` pulls the latch. */
export async function runCalibration(call: Call, step: CalibrationStep): Promise<void> {
  if (!Object.hasOwn(OPCODES, step)) throw new TypeError(`"${step}" is not a step of calibration.`);
  const { result, sentAfter, from } = await call.askOnce(Uint8Array.of(OPCODES[step]), LOST);
  if (result === Result.error) throw new LockError("refused", REFUSALS[step], { result });
  if (result !== Result.ok) throw refusal(result);
  if (step !== "save-unlocked" && step !== "spring-run") return;

  using scope = new Scope(call.signal, from.ended);
  // The event can overtake the reply, so it is looked up, not listened for.
  const look = () => from.newest("calibration-ended", sentAfter);
  const ended = await from.changes.until(look, scope.signal).catch((cause) => {
    throw new LockError("outcome-unknown", LOST, { cause });
  });
  if (ended.result === Result.ok) return;
  throw new LockError("not-calibrated", FAILURES[ended.result] ?? "Calibration failed. Start again.");
}
