// Runs a move: does the sending, reading and waiting that move_machine.ts asks for, and tells it what comes of them.
import { abortable, Scope } from "../internal/wait.ts";
import type { Call } from "./call.ts";
import { Op, requireLength, Result } from "./codec.ts";
import { type Conversation, SessionEnded } from "./conversation.ts";
import { isPulling, type MotorAction, type Observation, STATES_OF } from "./evidence.ts";
import { type MoveInput, type MoveState, startMove, transition } from "./move_machine.ts";
import { busyError } from "./refusals.ts";
import type { StatusTracker } from "./status_tracker.ts";
import type { LockStatus, Move } from "./types.ts";

const FORCE = 2;
const NEVER_PULL = 3;
/** A move to where the bolt already is sends no event, so the first silence is short. */
const FIRST_SILENCE_MS = 100;
/** After this much silence the state is read, in case an event was lost. */
const SILENCE_MS = 1000;
/** A reply is given up for lost this soon when the motor was seen to run without it. */
const OVERDUE_MS = 2000;
/** How long a drawn latch is watched for its release, before the pull succeeds without it. */
const RELEASE_MS = 3000;

export interface MoveRequest {
  readonly move: Move;
  readonly force: boolean;
  /** What is added to the deadline if the lock is busy holding its latch. */
  readonly latchWaitMs: number;
}

/** Runs a move under the door rules, and gives the status in which the lock reported its end. */
export async function runMove(call: Call, tracker: StatusTracker, request: MoveRequest): Promise<LockStatus> {
  using runner = new MoveRunner(call, tracker, request);
  return await runner.run();
}

class MoveRunner implements Disposable {
  #state: MoveState;
  /** The status at the lock's last report. The tracker's own may have moved on by the time that the move returns. */
  #status: LockStatus;
  #listening: { readonly to: Conversation; readonly subscription: Disposable } | undefined;
  #releaseTimer: ReturnType<typeof setTimeout> | undefined;
  /** Aborts when the call does, and when a drawn latch has been watched for long enough. */
  readonly #watch: Scope;
  readonly #heldLatchTimeoutMs: number;

  constructor(private readonly call: Call, private readonly tracker: StatusTracker, request: MoveRequest) {
    this.#state = startMove(request.move, request.force);
    this.#status = tracker.status;
    this.#watch = new Scope(call.signal);
    this.#heldLatchTimeoutMs = call.deadline.timeoutMs + request.latchWaitMs;
  }

  async run(): Promise<LockStatus> {
    for (;;) {
      const state = this.#state;
      if (state.phase === "done") return this.#status;
      if (state.phase === "failed") throw state.error;
      try {
        await this.#step();
      } catch (error) {
        if (error instanceof SessionEnded) {
          this.#feed({ type: "session-ended" });
          continue;
        }
        if ("evidence" in this.#state) await this.call.recall();
        this.#feed({ type: "stopped", error: this.call.failure(error) });
      }
    }
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#releaseTimer);
    this.#listening?.subscription[Symbol.dispose]();
    this.#watch[Symbol.dispose]();
  }

  /** Does what the phase asks for. A report can change the phase during any wait, so it is looked up after each. */
  async #step(): Promise<void> {
    const conversation = await this.#session();
    switch (this.#state.phase) {
      case "ready":
        return await this.#send(conversation);
      case "running":
        return await this.#follow(conversation);
      case "busy":
        return await this.#waitOutBusy();
      case "declined": {
        const report = await this.#readState();
        return report && this.#feed({ type: "explained", report });
      }
    }
  }

  #feed(input: MoveInput): void {
    const state = this.#state = transition(this.#state, input);
    if (state.phase !== "sent" && state.phase !== "running") return;
    const { evidence, task } = state;
    if (state.phase === "running" && (evidence.accepted || evidence.moved)) this.call.tellAccepted();
    this.call.tell(STATES_OF[task.action].during);
    if (state.phase === "running" && task.action === "pull" && evidence.latch === "drawn") {
      this.#releaseTimer ??= setTimeout(() => this.#watch.abort(new Error("The latch is still held.")), RELEASE_MS);
    }
  }

  /** A live session, whose reports go to the state machine from now on. */
  async #session(): Promise<Conversation> {
    const conversation = await this.call.session(this.#watch.signal);
    if (conversation === this.#listening?.to) return conversation;
    this.#listening?.subscription[Symbol.dispose]();
    // The last session may have ended between two steps, where nothing was waiting on it.
    this.#feed({ type: "session-ended" });
    const subscription = conversation.listen((fact, counter) => {
      if (fact.type !== "state") return;
      this.#observe({ ...fact, counter, askedAt: fact.pushed ? undefined : conversation.lastSentAt });
    });
    this.#listening = { to: conversation, subscription };
    const missed = conversation.newest("state", -1);
    if (missed) this.#observe(missed);
    return conversation;
  }

  #observe(report: Observation): void {
    if (this.#state.phase === "done") return;
    this.#status = this.tracker.status;
    this.#feed({ type: "report", report });
  }

  async #send(conversation: Conversation): Promise<void> {
    const { task } = this.#state;
    const answer = this.call.sendOnce(conversation, commandFor(task.action, task.force), {
      // While the command waited behind another, the lock may have begun a pull by itself.
      check: () => {
        if (this.#state.phase !== "ready") throw new SessionEnded(new Error("The command was withdrawn."), true);
      },
      onSend: (newestCounter) => this.#feed({ type: "sent", at: performance.now(), newestCounter }),
    });
    const overdue = setInterval(() => {
      const moved = this.#state.phase === "sent" && this.#state.evidence.moved;
      if (moved) conversation.end(new Error("A reply was lost."), { linkIsFine: true });
    }, OVERDUE_MS);
    const { result, counter } = await abortable(answer, this.call.signal).finally(() => clearInterval(overdue));
    // Reports that overtook the reply may end the move as soon as it is fed in.
    if (result === Result.ok) this.call.tellAccepted();
    this.#feed({ type: "reply", result, counter });
  }

  /** Waits while the motor runs, and reads the state whenever the lock falls silent. */
  async #follow(conversation: Conversation): Promise<void> {
    using scope = new Scope(this.#watch.signal, conversation.ended);
    let reading: Promise<unknown> | undefined;
    let heard = this.#currentReport();
    let readAt = performance.now() + (heard ? SILENCE_MS : FIRST_SILENCE_MS);
    while (this.#state.phase === "running") {
      const changed = await conversation.changes.next(scope.signal, Math.max(0, readAt - performance.now()));
      if (changed && this.#currentReport() === heard) continue;
      heard = this.#currentReport();
      readAt = performance.now() + SILENCE_MS;
      if (changed) continue;
      // Not awaited: an event may end the move first. If it fails, the session ends, and with it the scope.
      reading ??= this.call.send(conversation, Uint8Array.of(Op.state)).then(() => reading = undefined, () => {});
    }
  }

  /** The newest report, if it is from after the lock had the command. */
  #currentReport(): Observation | undefined {
    if (this.#state.phase !== "running") return undefined;
    const { newest, takenAfter } = this.#state.evidence;
    return newest && newest.counter > takenAfter ? newest : undefined;
  }

  async #waitOutBusy(): Promise<void> {
    this.call.noteBusy();
    const report = await this.#readState();
    if (this.#state.phase !== "busy") return;
    if (report && isPulling(report)) this.call.deadline.extendTo(this.#heldLatchTimeoutMs);
    this.call.noteBusy(busyError(report));
    await this.call.pauseBeforeRetry();
    this.#feed({ type: "waited" });
  }

  /** Gives nothing if the session ended just after the reading. */
  async #readState(): Promise<Observation | undefined> {
    requireLength(await this.call.read(Op.state), 2, "state");
    return (await this.#session()).newest("state", -1);
  }
}

function commandFor(action: MotorAction, force: boolean): Uint8Array {
  if (action === "pull") return Uint8Array.of(Op.pull);
  if (force) return Uint8Array.of(Op[action], FORCE);
  return action === "unlock" ? Uint8Array.of(Op.unlock, NEVER_PULL) : Uint8Array.of(Op.lock);
}
