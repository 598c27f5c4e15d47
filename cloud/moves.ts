// The door rules, for a lock behind a Bridge. The cloud's own "success" proves nothing: it says so for an uncalibrated
// lock too. Only the state that the lock reports afterwards does.
import * as v from "valibot";
import { messageOf } from "../internal/text.ts";
import { sleep } from "../internal/wait.ts";
import type { CloudLock, CloudLockState, LockSync } from "./devices.ts";
import { CloudError, hasCode } from "./errors.ts";
import { id, int, maybe, text } from "./fields.ts";
import { type CloudCallOptions, deadline, type Transport } from "./transport.ts";

const MOVE_TIMEOUT_MS = 30_000;
/** Quick at first, then slower, so that a move that hangs spends few of the hour's 700 requests. */
const POLL_MS = [250, 500, 750, 1000, 1000, 1500];
const SLOW_POLL_MS = 2500;
/** How long a state may lag behind a completed operation. */
const LAG_MS = 4000;
/** The motor gives up after 9 s. */
const MOTOR_MS = 10_000;

const [UNLOCKED, LOCKED, POSITION_LOST] = [2, 6, 9];
const UNCALIBRATED = [0, 1];
const LATCH_DRAWN = [7, 255];
const PULLING = [8, ...LATCH_DRAWN];
const MOVING = [4, 5, ...PULLING];
const [FORCE, NEVER_PULL] = [2, 3];

type Stroke = "lock" | "unlock" | "pull";

/** Options of a move. */
export interface CloudMoveOptions extends CloudCallOptions {
  /** The deadline of the whole move. Default 30,000; at most 600,000. */
  readonly timeoutMs?: number;
  /** Told just before each command leaves. */
  readonly onProgress?: (progress: "locking" | "unlocking" | "pulling") => void;
}

/** How a move reads its lock. */
export interface LockReader {
  get(id: number, options: CloudCallOptions): Promise<CloudLock>;
  current(id: number, options: CloudCallOptions): Promise<LockSync>;
}

const accepted = v.object({ operationId: id });
const operation = v.object({ status: text, result: maybe(int) });

export async function runMove(
  transport: Transport,
  reader: LockReader,
  lockId: number,
  move: Stroke | "open",
  { signal, timeoutMs = MOVE_TIMEOUT_MS, force = false, onProgress }: CloudMoveOptions & { force?: boolean } = {},
): Promise<CloudLockState> {
  using scope = deadline(timeoutMs, signal, "The move did not finish");
  const mover = new Mover(transport, reader, lockId, { signal: scope.signal, timeoutMs, onProgress });
  const { state, springOff } = await mover.atRest();
  if (move === "lock" || move === "unlock") return await mover.run(move, state, force);
  if (springOff) {
    throw new CloudError("not-moved", "The pull spring is off. Turn it on in the Tedee app, or use unlock.");
  }
  if (state.state === UNLOCKED) return await mover.run("pull", state);
  if (move === "pull") {
    throw new CloudError("refused", "The door is not unlocked, so the latch cannot be pulled. Use open.");
  }

  const unlocked = await mover.run("unlock", state);
  if (mover.sawPull) return unlocked;
  try {
    return await mover.run("pull", unlocked);
  } catch (error) {
    if (!(error instanceof CloudError)) throw error;
    throw retold(error, `The door was unlocked, but opening it failed. ${error.message}`);
  }
}

class Mover {
  /** The latch was seen to move since the last command left. */
  sawPull = false;

  constructor(
    private readonly transport: Transport,
    private readonly reader: LockReader,
    private readonly lockId: number,
    private readonly options: CloudMoveOptions,
  ) {}

  /** Waits out a move that is under way, which could otherwise pass for ours. */
  async atRest(): Promise<{ state: CloudLockState; springOff: boolean }> {
    for (let round = 0;; round++) {
      const lock = await this.reader.get(this.lockId, this.options);
      const state = lock.deviceState;
      if (!state) {
        const cause = lock.connectedToId === null ? "has no Bridge" : "is out of touch with its Bridge";
        throw new CloudError("offline", `The lock ${cause}, so the cloud cannot move it. Use Bluetooth.`);
      }
      if (!isIn(MOVING, state)) return { state, springOff: lock.deviceSettings?.pullSpringEnabled === false };
      await this.#pause(round);
    }
  }

  async run(stroke: Stroke, before: CloudLockState, force = false): Promise<CloudLockState> {
    this.sawPull = false;
    // A date may have no fraction, and then a change within the same second would not show.
    const changedAt = before.changedAt?.getTime() ?? NaN;
    if (stroke === "pull" && changedAt % 1000 === 0) {
      await sleep(Math.min(Math.max(changedAt + 1000 - Date.now(), 0), 1000), this.options.signal);
    }
    const sent = await this.#send(stroke, before, force);
    let outcome: CloudLockState | CloudError;
    try {
      if (sent.operationId === null) outcome = await this.#afterLostReply(stroke, before, sent.problem);
      else outcome = await this.#afterOperation(stroke, before, force, await this.#result(sent.operationId));
    } catch (error) {
      throw unknownOutcome(stroke, error);
    }
    if (outcome instanceof CloudError) throw outcome;
    return isIn(LATCH_DRAWN, outcome) ? await this.#released(outcome) : outcome;
  }

  /** The pull is proved already, so it stands even if the lock holds its latch past the deadline. */
  async #released(drawn: CloudLockState): Promise<CloudLockState> {
    const { state } = await this.#watch(drawn, 0, () => false).catch(() => ({ state: drawn }));
    if (state.jammed) throw jammed();
    return state;
  }

  /** Sends the command once. It throws only if the command has certainly not run. */
  async #send(stroke: Stroke, before: CloudLockState, force: boolean) {
    let inFlight = false;
    this.options.onProgress?.(`${stroke}ing`);
    try {
      return await this.transport.send({
        method: "POST",
        path: `/my/lock/${this.lockId}/operation/${stroke}`,
        query: stroke === "unlock" ? { mode: force ? FORCE : NEVER_PULL } : {},
        scope: "Lock.Operate",
        result: accepted,
        onFlight: (mayHaveRun) => inFlight = mayHaveRun,
      }, this.options);
    } catch (problem) {
      // The cloud may refuse a move to where the bolt already is. Reading the state settles that.
      const needless = hasCode(problem, "refused") && !force && stroke !== "pull" && hasArrived(stroke, before);
      if (!inFlight && !needless) throw problem;
      return { operationId: null, problem };
    }
  }

  /** The lock's result, or null if the cloud gives none. */
  async #result(operationId: string): Promise<number | null> {
    const path = `/my/device/operation/${encodeURIComponent(operationId)}`;
    for (let round = 0;; round++) {
      await this.#pause(round);
      const call = { path, scope: "Device.Read", result: operation } as const;
      const polled = await this.transport.send(call, this.options).catch((error) => {
        if (hasCode(error, "not-found", "bad-reply")) return { status: "COMPLETED", result: null };
        return passing(error);
      });
      if (polled?.status === "COMPLETED") return polled.result;
    }
  }

  async #afterOperation(stroke: Stroke, before: CloudLockState, force: boolean, result: number | null) {
    if (result === null) return await this.#afterLostReply(stroke, before, "The cloud lost track of the operation.");
    const { state, proved } = await this.#watch(before, LAG_MS, (state, changed) => {
      if (result !== 0) return false;
      // A pull ends where it began, and force is for when the lock's idea of the bolt is wrong: both must show a change.
      if (stroke === "pull") return isIn(LATCH_DRAWN, state) || (state.state === UNLOCKED && changed);
      return hasArrived(stroke, state) && (changed || !force);
    });
    if (proved) return state;
    if (state.jammed) return jammed();
    if (isIn(UNCALIBRATED, state) || state.state === POSITION_LOST) {
      const cure = state.state === POSITION_LOST ? "has lost its position" : "is not calibrated";
      return new CloudError("not-moved", `The lock ${cure}, and did not move. Calibrate it.`);
    }
    if (result !== 0) {
      return new CloudError("refused", `The lock failed to ${stroke}, with result ${result}. Check the door.`);
    }
    const untouched = state.changedAt !== null && !differs(before, state) && !this.sawPull;
    if (!untouched) return unknownOutcome(stroke, "The cloud reports success, but the lock's state does not show it.");
    // The state may only be late, and "nothing moved" would invite a second pull.
    if (stroke === "pull") {
      return unknownOutcome(
        stroke,
        "The cloud reports success and shows no move, as when the spring is not calibrated.",
      );
    }
    return new CloudError(
      "not-moved",
      "The cloud reports success, but the bolt has not moved. Is the lock calibrated?",
    );
  }

  async #afterLostReply(stroke: Stroke, before: CloudLockState, problem: unknown) {
    const { state, proved } = await this.#watch(before, MOTOR_MS, (state, changed) => {
      // With no operation to vouch for it, a pull counts only if it was seen.
      if (stroke === "pull") return isIn(LATCH_DRAWN, state) || (state.state === UNLOCKED && this.sawPull);
      return hasArrived(stroke, state) && (changed || hasCode(problem, "refused"));
    });
    if (proved) return state;
    return state.jammed && differs(before, state) ? jammed() : unknownOutcome(stroke, problem);
  }

  /** Reads the state until it is proof or a new jam, or is at rest and has had `patienceMs` to catch up. */
  async #watch(
    before: CloudLockState,
    patienceMs: number,
    proves: (state: CloudLockState, changed: boolean) => boolean,
  ) {
    const end = Date.now() + patienceMs;
    for (let round = 0;; round++) {
      const state = (await this.reader.current(this.lockId, this.options).catch(passing))?.deviceState;
      if (state) {
        this.sawPull ||= isIn(PULLING, state);
        const changed = this.sawPull || differs(before, state);
        if (!state.jammed && proves(state, changed)) return { state, proved: true };
        if (!isIn(MOVING, state) && ((state.jammed && changed) || Date.now() >= end)) return { state, proved: false };
      }
      await this.#pause(round);
    }
  }

  #pause(round: number): Promise<void> {
    return sleep(POLL_MS[round] ?? SLOW_POLL_MS, this.options.signal);
  }
}

function isIn(states: readonly number[], { state }: CloudLockState): boolean {
  return state !== null && states.includes(state);
}

function hasArrived(stroke: "lock" | "unlock", { state, jammed }: CloudLockState): boolean {
  return !jammed && state === (stroke === "lock" ? LOCKED : UNLOCKED);
}

function differs(before: CloudLockState, after: CloudLockState): boolean {
  const later = before.changedAt !== null && after.changedAt !== null && after.changedAt > before.changedAt;
  return later || before.state !== after.state || before.jammed !== after.jammed;
}

/** A failed read is worth another while the deadline lasts. */
function passing(error: unknown): null {
  if (hasCode(error, "unreachable", "server")) return null;
  throw error;
}

function jammed(): CloudError {
  return new CloudError("jammed", "The lock jammed, or its motor gave up. Check the door.");
}

function unknownOutcome(stroke: Stroke, cause: unknown): CloudError {
  const doubt = stroke === "pull" ? "the latch was pulled, and the pull was not sent again" : `the door is ${stroke}ed`;
  // The cause's own advice, such as to try again, does not hold here.
  const reason = messageOf(cause).split(/\.(?: |$)/, 1)[0];
  const message =
    `The outcome is unknown: nothing shows whether ${doubt}. ${reason}. Check the door before you repeat it.`;
  const { status, correlationId } = cause instanceof CloudError ? cause : {} as Partial<CloudError>;
  return new CloudError("outcome-unknown", message, { cause, status, correlationId });
}

function retold(error: CloudError, message: string): CloudError {
  const { code, status, correlationId, retryAfterMs } = error;
  return new CloudError(code, message, { cause: error, status, correlationId, retryAfterMs });
}
