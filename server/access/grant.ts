import type { Move } from "../../lock/mod.ts";

/** What a credential may do. None implies another. `open` also covers `pull`. */
export type Action = "read" | "lock" | "unlock" | "open";

/** Every action. */
export const ACTIONS: readonly Action[] = ["read", "lock", "unlock", "open"];

/** The rights of a credential. */
export interface Grant {
  /** What it may do. */
  readonly actions: readonly Action[];
  /** The serials of the locks that it is for. Left out, it is for every lock, also those enrolled later. */
  readonly locks?: readonly string[];
  /** When it ends, in epoch milliseconds. Left out, it does not. */
  readonly expiresAt?: number;
}

export function allows(grant: Grant, action: Action, serial: string): boolean {
  return grant.actions.includes(action) && covers(grant, serial) && !hasExpired(grant);
}

/** Whether the holder may know that this lock exists. */
export function covers(grant: Grant, serial: string): boolean {
  return grant.locks === undefined || grant.locks.includes(serial);
}

export function hasExpired(grant: Grant): boolean {
  return grant.expiresAt !== undefined && !(Date.now() < grant.expiresAt);
}

export function actionFor(move: Move): Action {
  return move === "pull" ? "open" : move;
}
