// The door rules, for a lock behind a Bridge. The cloud's own "success" proves nothing: it says so for an uncalibrated
// lock too. Only the state that the lock reports afterwards does.
import { type CloudCallOptions, deadline } from "./deadline.ts";
import type { CloudLockState } from "./devices.ts";
import { CloudError } from "./errors.ts";
import { UNABLE, UNLOCKED } from "./lock_states.ts";
import { type Command, LockedAgain, type LockReader, Mover } from "./mover.ts";
import type { Transport } from "./transport.ts";

const MOVE_TIMEOUT_MS = 30_000;
/** How often an `open` unlocks again when the door locks itself before the pull. */
const MAX_RELOCKS = 2;

/** Options of a move. */
export interface CloudMoveOptions extends CloudCallOptions {
  /** The deadline of the whole move. Default 30,000; at most 600,000. */
  readonly timeoutMs?: number;
  /** Told just before each command leaves. */
  readonly onProgress?: (progress: "locking" | "unlocking" | "pulling") => void;
}

export async function runMove(
  transport: Transport,
  reader: LockReader,
  lockId: number,
  move: Command | "open",
  { signal, timeoutMs = MOVE_TIMEOUT_MS, force = false, onProgress }: CloudMoveOptions & { force?: boolean } = {},
): Promise<CloudLockState> {
  using scope = deadline(timeoutMs, signal, "The move did not finish");
  const mover = new Mover(transport, reader, lockId, { signal: scope.signal, timeoutMs, onProgress });
  const { state, springOff } = await mover.atRest();
  if (move === "lock" || move === "unlock") return await mover.turnBolt(move, state, force);
  if (springOff) {
    throw new CloudError("not-moved", "The pull spring is off. Turn it on in the Tedee app, or use unlock.");
  }
  if (move === "open") return await open(mover, state);
  if (state.state === UNLOCKED) return await mover.run("pull", state);
  const unable = UNABLE[state.state ?? NaN];
  if (unable) throw new CloudError("not-moved", unable);
  throw new CloudError("refused", "The door is not unlocked, so the latch cannot be pulled. Use open.");
}

/** Unlocks if need be, and pulls. It starts again only after a pull that did not run (door rule 3). */
async function open(mover: Mover, state: CloudLockState): Promise<CloudLockState> {
  for (let relocks = 0;; relocks++) {
    const mustUnlock = state.state !== UNLOCKED;
    if (mustUnlock) {
      state = await mover.turnBolt("unlock", state);
      if (mover.sawPull) return state;
    }
    try {
      return await mover.run("pull", state);
    } catch (error) {
      if (!(error instanceof CloudError)) throw error;
      if (!(error instanceof LockedAgain) || relocks === MAX_RELOCKS) {
        throw mustUnlock ? withMessage(error, `The door was unlocked, but opening it failed. ${error.message}`) : error;
      }
    }
    state = (await mover.atRest()).state;
  }
}

function withMessage(error: CloudError, message: string): CloudError {
  const { code, status, correlationId, retryAfterMs } = error;
  return new CloudError(code, message, { cause: error, status, correlationId, retryAfterMs });
}
