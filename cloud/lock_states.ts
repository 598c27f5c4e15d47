// What the cloud's numbers for a lock's state mean to a move.
import type { CloudLockState } from "./devices.ts";

export const [UNLOCKED, UPDATING] = [2, 18];
const [UNLOCKING, LOCKING, LOCKED] = [4, 5, 6];
/** The states in which a lock does not move, each with its cause and cure. */
export const UNABLE: Readonly<Record<number, string>> = {
  0: "The lock is not calibrated, and did not move. Calibrate it.",
  1: "The lock is being calibrated, and did not move. Finish or cancel the calibration.",
  9: "The lock has lost its position, and did not move. Calibrate it.",
  [UPDATING]: "The lock is updating its firmware, and did not move. Try again in a few minutes.",
};
export const LATCH_DRAWN = [7, 255];
export const PULLING = [8, ...LATCH_DRAWN];
export const MOVING = [UNLOCKING, LOCKING, ...PULLING];

export function isIn(states: readonly number[], { state }: CloudLockState): boolean {
  return state !== null && states.includes(state);
}

export function hasArrived(command: "lock" | "unlock", state: CloudLockState): boolean {
  // A latch is drawn only after the bolt, and a lock that pulls by itself may hold it for a minute.
  return !state.jammed && isIn(command === "lock" ? [LOCKED] : [UNLOCKED, ...LATCH_DRAWN], state);
}

export function differs(before: CloudLockState, after: CloudLockState): boolean {
  const later = before.changedAt !== null && after.changedAt !== null && after.changedAt > before.changedAt;
  return later || before.state !== after.state || before.jammed !== after.jammed;
}

export function isLockingOrLocked(state: CloudLockState): boolean {
  return !state.jammed && isIn([LOCKING, LOCKED], state);
}
