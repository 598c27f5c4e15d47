// One command to a lock behind a Bridge: it is sent once, and the lock's state is watched until it shows the outcome.
import * as v from "valibot";
import { messageOf } from "../internal/text.ts";
import { Scope, sleep } from "../internal/wait.ts";
import type { CloudCallOptions } from "./deadline.ts";
import type { CloudLock, CloudLockState, LockSync } from "./devices.ts";
import { CloudError, hasCode } from "./errors.ts";
import { id, int, maybe, text } from "./fields.ts";
import {
  differs,
  hasArrived,
  isIn,
  isLockingOrLocked,
  LATCH_DRAWN,
  MOVING,
  PULLING,
  UNABLE,
  UNLOCKED,
  UPDATING,
} from "./lock_states.ts";
import type { Transport } from "./transport.ts";

/** Quick at first, then slower, so that a move that hangs spends few of the hour's 700 requests. */
const POLL_MS = [250, 500, 750, 1000, 1000, 1500];
const SLOW_POLL_MS = 2500;
/** How long a state may lag behind a completed operation. */
const LAG_MS = 4000;
/** The motor gives up after 9 s. */
const MOTOR_MS = 10_000;
/** A usual pull ends within this. One that holds the latch longer, for up to 60 s, is not waited for. */
const RELEASE_MS = 3000;
/** How often a pull's operation is polled before the latch itself is looked at too. */
const POLLS_BEFORE_LOOKING = 4;
/** A reading older than this no longer says why a deadline passed: the network may be at fault. */
const FRESH_MS = 2 * SLOW_POLL_MS;
/** How often `lock` or `unlock` is sent to a lock that was busy each time. */
const MAX_SENDS = 3;

/** The lock's result for a command that it did not run, because its motor was in use. */
const BUSY = 3;
/** Its result for a command that it declines with no reason, as it does a pull while the bolt is out. */
const DECLINED = 2;
const [FORCE, NEVER_PULL] = [2, 3];

/** One command to the motor. `open` is made of two. */
export type Command = "lock" | "unlock" | "pull";

interface MoverOptions extends CloudCallOptions {
  readonly onProgress?: (progress: `${Command}ing`) => void;
}

/** How a move reads its lock. */
export interface LockReader {
  get(id: number, options: CloudCallOptions): Promise<CloudLock>;
  current(id: number, options: CloudCallOptions): Promise<LockSync>;
}

const accepted = v.object({ operationId: id });
const operation = v.object({ status: text, result: maybe(int) });

/** The command was not run, and the lock was seen in another move. */
class LockBusy extends CloudError {
  constructor() {
    super("not-moved", "The lock was busy with other moves each time that it was asked. Try again.");
  }
}

/** A pull was not run, and the door was seen to have locked since it was unlocked. */
export class LockedAgain extends CloudError {
  constructor() {
    const cure = "Make the auto-lock delay longer in the Tedee app.";
    super("refused", `The door locked again before the latch could be pulled. ${cure}`);
  }
}

/** Sends one lock its commands, and finds out what came of each. */
export class Mover {
  /** The latch was seen to move since the last command left. */
  sawPull = false;

  constructor(
    private readonly transport: Transport,
    private readonly reader: LockReader,
    private readonly lockId: number,
    private readonly options: MoverOptions,
  ) {}

  /** Waits out a held latch or a move that is under way, which could otherwise pass for ours. */
  async atRest(): Promise<{ state: CloudLockState; springOff: boolean }> {
    let busy: { state: CloudLockState; seenAt: number } | undefined;
    try {
      for (let round = 0;; round++) {
        const lock = await this.reader.get(this.lockId, this.options);
        const state = lock.deviceState;
        if (!state) {
          const cause = lock.connectedToId === null ? "has no Bridge" : "is out of touch with its Bridge";
          throw new CloudError("offline", `The lock ${cause}, so the cloud cannot move it. Use Bluetooth.`);
        }
        if (state.state === UPDATING) throw new CloudError("not-moved", UNABLE[UPDATING]!);
        if (!isIn(MOVING, state)) return { state, springOff: lock.deviceSettings?.pullSpringEnabled === false };
        busy = { state, seenAt: performance.now() };
        await this.#pause(round);
      }
    } catch (error) {
      if (!hasCode(error, "timeout") || !busy || performance.now() - busy.seenAt > FRESH_MS) throw error;
      const cause = isIn(PULLING, busy.state) ? "still held its latch, as it can for 60 s," : "was still moving";
      const message = `The lock ${cause} when the time ran out, so this move did not run. Try again, or allow longer.`;
      throw new CloudError("not-moved", message, { cause: error });
    }
  }

  /** Locks or unlocks. If somebody else's move got in first, that is waited out, and the command is sent again. */
  async turnBolt(command: "lock" | "unlock", before: CloudLockState, force = false): Promise<CloudLockState> {
    for (let sends = 1;; sends++) {
      try {
        return await this.run(command, before, force);
      } catch (error) {
        if (!(error instanceof LockBusy) || sends === MAX_SENDS) throw error;
        before = (await this.atRest()).state;
      }
    }
  }

  async run(command: Command, before: CloudLockState, force = false): Promise<CloudLockState> {
    this.sawPull = false;
    // A date may have no fraction, and then a change within the same second would not show.
    if (command === "pull" && before.changedAt?.getMilliseconds() === 0) await sleep(1000, this.options.signal);
    const sent = await this.#send(command, before, force);
    let outcome: CloudLockState | CloudError;
    try {
      if (sent.operationId === null) outcome = await this.#afterLostReply(command, before, sent.problem);
      else outcome = await this.#afterOperation(command, before, force, sent.operationId);
    } catch (error) {
      throw unknownOutcome(command, error);
    }
    if (outcome instanceof CloudError) throw outcome;
    return isIn(LATCH_DRAWN, outcome) ? await this.#released(outcome) : outcome;
  }

  /** The pull is proved already, so it stands however long the lock holds its latch. */
  async #released(drawn: CloudLockState): Promise<CloudLockState> {
    using wait = new Scope(this.options.signal).timeout(RELEASE_MS, () => null);
    const watcher = new Mover(this.transport, this.reader, this.lockId, { ...this.options, signal: wait.signal });
    const { state } = await watcher.#watch(drawn, 0, (state) => !isIn(PULLING, state)).catch(() => ({ state: drawn }));
    if (state.jammed) throw jammed();
    return state;
  }

  /** Sends the command once. It throws only if the command has certainly not run. */
  async #send(command: Command, before: CloudLockState, force: boolean) {
    let inFlight = false;
    this.options.onProgress?.(`${command}ing`);
    try {
      return await this.transport.send({
        method: "POST",
        path: `/my/lock/${this.lockId}/operation/${command}`,
        query: command === "unlock" ? { mode: force ? FORCE : NEVER_PULL } : {},
        scope: "Lock.Operate",
        result: accepted,
        onFlight: (mayHaveRun) => inFlight = mayHaveRun,
      }, this.options);
    } catch (problem) {
      // The cloud may refuse a move to where the bolt already is. Reading the state settles that.
      const needless = hasCode(problem, "refused") && !force && command !== "pull" && hasArrived(command, before);
      if (inFlight || needless) return { operationId: null, problem };
      throw hasCode(problem, "refused") && await this.#explainRefusal(command) || problem;
    }
  }

  /** Looks whether a command was turned down because another move got in first. */
  async #explainRefusal(command: Command): Promise<LockBusy | LockedAgain | null> {
    const state = await this.#look().catch(() => null);
    if (!state) return null;
    if (command === "pull") return this.#hasLockedAgain(state) ? new LockedAgain() : null;
    return isIn(MOVING, state) ? new LockBusy() : null;
  }

  #hasLockedAgain(state: CloudLockState): boolean {
    return !this.sawPull && isLockingOrLocked(state);
  }

  /** The state, or null while it cannot be read. */
  async #look(): Promise<CloudLockState | null> {
    const state = (await this.reader.current(this.lockId, this.options).catch(ignoreTransient))?.deviceState ?? null;
    this.sawPull ||= state !== null && isIn(PULLING, state);
    return state;
  }

  /** The lock's result, null if the cloud gives none, or the state if that proves a pull first. */
  async #result(command: Command, operationId: string): Promise<number | CloudLockState | null> {
    const path = `/my/device/operation/${encodeURIComponent(operationId)}`;
    for (let round = 0;; round++) {
      await this.#pause(round);
      const call = { path, scope: "Device.Read", result: operation } as const;
      const polled = await this.transport.send(call, this.options).catch((error) => {
        if (hasCode(error, "not-found", "bad-reply")) return { status: "COMPLETED", result: null };
        return ignoreTransient(error);
      });
      if (polled?.status === "COMPLETED") return polled.result;
      // The operation may stay pending for as long as the latch is held.
      const state = command === "pull" && round + 1 >= POLLS_BEFORE_LOOKING ? await this.#look() : null;
      if (state && !state.jammed && isIn(LATCH_DRAWN, state)) return state;
    }
  }

  async #afterOperation(command: Command, before: CloudLockState, force: boolean, operationId: string) {
    const result = await this.#result(command, operationId);
    if (result === null) return await this.#afterLostReply(command, before, "The cloud lost track of the operation.");
    if (typeof result === "object") return result;
    const turnedDown = result === BUSY || (result === DECLINED && command === "pull");
    const refusal = turnedDown && await this.#explainRefusal(command);
    if (refusal) return refusal;
    const { state, proved } = await this.#watch(before, LAG_MS, (state, changed) => {
      if (result !== 0) return false;
      // A pull ends where it began, and force is for when the lock's idea of the bolt is wrong: both must show a change.
      if (command === "pull") return isIn(LATCH_DRAWN, state) || (state.state === UNLOCKED && changed);
      return hasArrived(command, state) && (changed || !force);
    });
    if (proved) return state;
    if (state.jammed) return jammed();
    // The state may have been too late to explain the refusal at first.
    if (turnedDown && command === "pull" && this.#hasLockedAgain(state)) return new LockedAgain();
    // An update hides where the bolt is, so after a reported success it may have moved first.
    if (state.state === UPDATING && result === 0) {
      return unknownOutcome(command, "The lock has begun to update its firmware.");
    }
    const unable = UNABLE[state.state ?? NaN];
    if (unable) return new CloudError("not-moved", unable);
    if (result !== 0) {
      return new CloudError("refused", `The lock failed to ${command}, with result ${result}. Check the door.`);
    }
    const untouched = state.changedAt !== null && !differs(before, state) && !this.sawPull;
    if (!untouched) return unknownOutcome(command, "The cloud reports success, but the lock's state does not show it.");
    // The state may only be late, and "nothing moved" would invite a second pull.
    if (command === "pull") {
      return unknownOutcome(
        command,
        "The cloud reports success and shows no move, as when the spring is not calibrated.",
      );
    }
    return new CloudError(
      "not-moved",
      "The cloud reports success, but the bolt has not moved. Is the lock calibrated?",
    );
  }

  async #afterLostReply(command: Command, before: CloudLockState, problem: unknown) {
    const { state, proved } = await this.#watch(before, MOTOR_MS, (state, changed) => {
      // With no operation to vouch for it, a pull counts only if it was seen.
      if (command === "pull") return isIn(LATCH_DRAWN, state) || (state.state === UNLOCKED && this.sawPull);
      return hasArrived(command, state) && (changed || hasCode(problem, "refused"));
    });
    if (proved) return state;
    return state.jammed && differs(before, state) ? jammed() : unknownOutcome(command, problem);
  }

  /** Reads the state until it is proof or a new jam, or is at rest and has had `patienceMs` to catch up. */
  async #watch(
    before: CloudLockState,
    patienceMs: number,
    proves: (state: CloudLockState, changed: boolean) => boolean,
  ) {
    using patience = new Scope().timeout(patienceMs, () => null);
    for (let round = 0;; round++) {
      const state = await this.#look();
      if (state) {
        const changed = this.sawPull || differs(before, state);
        if (!state.jammed && proves(state, changed)) return { state, proved: true };
        if (!isIn(MOVING, state) && ((state.jammed && changed) || patience.signal.aborted)) {
          return { state, proved: false };
        }
      }
      await this.#pause(round);
    }
  }

  #pause(round: number): Promise<void> {
    return sleep(POLL_MS[round] ?? SLOW_POLL_MS, this.options.signal);
  }
}

/** A failed read is worth another while the deadline lasts. */
function ignoreTransient(error: unknown): null {
  if (hasCode(error, "unreachable", "server")) return null;
  throw error;
}

function jammed(): CloudError {
  return new CloudError("jammed", "The lock jammed, or its motor gave up. Check the door.");
}

function unknownOutcome(command: Command, cause: unknown): CloudError {
  const doubt = command === "pull"
    ? "the latch was pulled, and the pull was not sent again"
    : `the door is ${command}ed`;
  // The cause's own advice, such as to try again, does not hold here.
  const reason = messageOf(cause).split(/\.(?: |$)/, 1)[0];
  const message =
    `The outcome is unknown: nothing shows whether ${doubt}. ${reason}. Check the door before you repeat it.`;
  const { status, correlationId } = cause instanceof CloudError ? cause : {} as Partial<CloudError>;
  return new CloudError("outcome-unknown", message, { cause, status, correlationId });
}
