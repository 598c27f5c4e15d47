// Whether an order is still a live wish (door rule 5). Pure: circumstances in, refusal out.
import type { Failure } from "./order.ts";

export interface Circumstances {
  readonly stopping: boolean;
  /** The request may have waited in a socket through a long stall. */
  readonly mayBeOld: boolean;
  readonly hungUp: boolean;
  /** The credential was revoked or has expired since it was checked. */
  readonly lapsed: boolean;
  /** What is left of the deadline, or of the time to accept, whichever is less. */
  readonly remainingMs: number;
  /** Someone asked for the opposite after this was first asked. */
  readonly superseded: boolean;
}

type Guard = readonly [applies: (now: Circumstances) => boolean, code: Failure["code"], cause: string];

const GUARDS: readonly Guard[] = [
  [(now) => now.stopping, "unavailable", "The gateway is stopping."],
  [(now) => now.mayBeOld, "unavailable", "The gateway was paused, so this request may be old. Ask again."],
  [(now) => now.hungUp, "cancelled", "The client hung up."],
  [(now) => now.lapsed, "cancelled", "The credential has ended."],
  [(now) => now.remainingMs <= 0, "expired", "The deadline passed before the request could be carried out."],
  [(now) => now.superseded, "superseded", "The opposite move was asked for after this one, and the last wish wins."],
];

export function refusalFor(circumstances: Circumstances): Failure | undefined {
  const guard = GUARDS.find(([applies]) => applies(circumstances));
  return guard && { code: guard[1], message: `${guard[2]} The lock was not moved.` };
}
