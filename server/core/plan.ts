// Which move a command comes to, and whether its caller may make it. Pure: facts in, plan out.
import type { LockState, Move } from "../../lock/mod.ts";
import { type Action, covers, type Grant } from "../access/grant.ts";
import type { Command, Failure } from "./order.ts";
import type { FirstRun } from "./repeats.ts";

/** Which way a command takes the bolt. */
export type Direction = "lock" | "unlock";

interface Traits {
  /** Its name in the history, when it is refused. */
  readonly move: Move;
  readonly direction: Direction;
  /** A caller with none of these is refused before the lock is asked anything. */
  readonly needsOneOf: readonly [Action, ...Action[]];
  /** `depends` is settled by reading the lock just before the move. */
  readonly pulls: "never" | "always" | "depends";
}

export const COMMANDS: Readonly<Record<Command, Traits>> = {
  "lock": { move: "lock", direction: "lock", needsOneOf: ["lock"], pulls: "never" },
  "unlock": { move: "unlock", direction: "unlock", needsOneOf: ["unlock"], pulls: "never" },
  "open": { move: "open", direction: "unlock", needsOneOf: ["open"], pulls: "always" },
  "pull": { move: "pull", direction: "unlock", needsOneOf: ["open"], pulls: "always" },
  "unlock-as-set": { move: "unlock", direction: "unlock", needsOneOf: ["unlock", "open"], pulls: "depends" },
  "unlock-or-pull": { move: "unlock", direction: "unlock", needsOneOf: ["unlock", "open"], pulls: "depends" },
  "force-unlock": { move: "unlock", direction: "unlock", needsOneOf: ["unlock"], pulls: "depends" },
};

/** What is known of the lock when a command's turn comes. */
export interface Facts {
  readonly state: LockState;
  readonly jammed: boolean;
  /** Whether the lock pulls the latch as it unlocks. Null if it did not say. */
  readonly autoPull: boolean | null;
}

/** `move` goes to the lock. `as-asked` sends nothing, because an earlier request has done it all. */
export type Plan =
  | { readonly kind: "move"; readonly move: Move; readonly force?: boolean; readonly withholdsPull?: boolean }
  | { readonly kind: "as-asked" }
  | { readonly kind: "refuse"; readonly failure: Failure }
  | { readonly kind: "fail-as-first"; readonly failure: Failure };

export const PULL_WITHHELD: Failure = {
  code: "repeat",
  message: "This was taken for a retry of an earlier command, so the latch was not pulled for it.",
};

/** Why a grant cannot make this command on this lock at all. It reads the same whether or not there is such a lock. */
export function forbids(grant: Grant, command: Command, serial: string): Failure | undefined {
  const { needsOneOf } = COMMANDS[command];
  if (!needsOneOf.some((action) => grant.actions.includes(action))) return lacks(needsOneOf[0]);
  return covers(grant, serial) ? undefined : { code: "forbidden", message: "The credential is not for that lock." };
}

/** `firstRun` is given for a retry of a command that has reached the lock before. */
export function planFor(command: Command, facts: Facts, grant: Grant, firstRun: FirstRun | null): Plan {
  const may = (action: Action): boolean => grant.actions.includes(action);
  const move = moveFor(command, facts, may("open"));
  const force = command === "force-unlock";
  // No document says whether a forced unlock follows auto-pull, so it is taken to.
  const mayPull = move === "open" || move === "pull" || (force && facts.autoPull !== false);
  const needed = mayPull ? "open" : move === "lock" ? "lock" : "unlock";
  if (!may(needed)) return { kind: "refuse", failure: lacks(needed) };

  if (!firstRun || COMMANDS[command].pulls === "never") return { kind: "move", move, force };
  const latchIsHeld = facts.state === "pulling" || facts.state === "pulled";
  if (!mayPull && !latchIsHeld) return { kind: "move", move, force };
  if (firstRun.code !== "done") return { kind: "fail-as-first", failure: firstRun };
  if (latchIsHeld || (facts.state === "unlocked" && !facts.jammed)) return { kind: "as-asked" };
  // Auto-lock has locked the door since. Drawing the bolt is harmless twice, so only the pull is withheld.
  if (COMMANDS[command].move === "unlock") return { kind: "move", move: "unlock", withholdsPull: true };
  return { kind: "refuse", failure: PULL_WITHHELD };
}

/** In any doubt, an unlock mode comes to a plain unlock. */
function moveFor(command: Command, { state, jammed, autoPull }: Facts, mayOpen: boolean): Move {
  if (command !== "unlock-as-set" && command !== "unlock-or-pull") return COMMANDS[command].move;
  if (jammed) return "unlock";
  if (state === "unlocked") return command === "unlock-or-pull" ? "pull" : "unlock";
  return (state === "locked" || state === "partly-open") && autoPull && mayOpen ? "open" : "unlock";
}

function lacks(action: Action): Failure {
  return { code: "forbidden", message: `This needs the action "${action}", which the credential does not have.` };
}
