import { messageOf } from "../internal/text.ts";
import { abortable, Scope } from "../internal/wait.ts";
import type { Board } from "./board.ts";
import type { Call } from "./call.ts";
import { Op, POSITION_LOST, Result, type StateReport } from "./codec.ts";
import { type Conversation, SessionEnded } from "./conversation.ts";
import { LockError } from "./errors.ts";
import { faultError, positionLost, refusal, stateRefusal } from "./refusals.ts";
import type { LockStatus, Move } from "./types.ts";
import { type Evidence, isPulling, judge, STATES_OF, type Stroke, unknownOutcome } from "./verdict.ts";

const FORCE = 2;
const NEVER_PULL = 3;
/** A move to where the bolt already is sends no event, so the first silence is short. */
const FIRST_SILENCE_MS = 100;
/** After this much silence the state is read, in case an event was lost. */
const SILENCE_MS = 1000;
/** A reply is given up for lost this soon when the motor was seen to run without it. */
const OVERDUE_MS = 2000;
/** Results that do not say why, or say that the bolt is there already. The state tells more. */
const VAGUE_RESULTS = [Result.error, 6, 10];

/** Runs a move under the door rules, and gives the status in which the lock reported its end. */
export async function runMove(call: Call, board: Board, move: Move, force: boolean): Promise<LockStatus> {
  const mover = new Mover(call, board, force && move !== "pull");
  if (move !== "open") return await mover.run(move);
  await mover.run("unlock");
  try {
    return await mover.run("pull");
  } catch (caught) {
    const error = call.failure(caught);
    if (!(error instanceof LockError)) throw error;
    const message = `The door was unlocked, but opening it failed. ${error.message}`;
    throw new LockError(error.code, message, { cause: error, result: error.result });
  }
}

/** A command that has left, and so may have run. */
interface Flight extends Evidence {
  readonly sentAt: number;
  /** Records up to this counter are from before it left. */
  sentAfter: number;
  /** Records up to this counter are from before the lock had it. */
  takenAfter: number;
  faultCounter: number;
}

class Mover {
  #flight: Flight | undefined;
  #toldAccepted = false;
  #unlocking = false;
  /** The lock went from our unlock into a pull of its own, which then is the one pull of an `open`. */
  #ownPull: StateReport | undefined;

  constructor(private readonly call: Call, private readonly board: Board, private readonly force: boolean) {}

  async run(stroke: Stroke): Promise<LockStatus> {
    this.#flight = undefined;
    try {
      for (;;) {
        const status = await this.#runInSession(stroke, await this.call.session());
        if (status) return status;
      }
    } catch (error) {
      const flight = this.#flight as Flight | undefined;
      if (!flight) throw error;
      await this.call.recall();
      if (flight.fault) throw faultError(flight.fault.fault, flight.fault.state);
      // The lock may be set to hold the latch for longer than the deadline.
      const { status } = this.board;
      if (stroke === "pull" && flight.accepted && status.state === "pulled" && !status.jammed) return status;
      const reason = flight.pulled ? "It was seen drawn, but not released. " : "";
      throw unknownOutcome(stroke, reason + messageOf(this.call.failure(error)), error);
    }
  }

  /** Gives nothing when the stroke needs another round. */
  async #runInSession(stroke: Stroke, conversation: Conversation): Promise<LockStatus | undefined> {
    using _noting = conversation.listen((fact, counter) => fact.type === "state" && this.#note(stroke, fact, counter));
    try {
      if (this.#flight) return await this.#follow(stroke, this.#flight, conversation);
      if (stroke === "pull" && this.#ownPull) {
        this.#flight = { ...newFlight(-1), moved: true, pulled: this.#ownPull.state === "pulled" };
        return undefined;
      }
      return await this.#send(stroke, conversation);
    } catch (error) {
      if (!(error instanceof SessionEnded) || this.#flight?.fault) throw error;
      if (this.#flight) Object.assign(this.#flight, { interrupted: true, sentAfter: -1, takenAfter: -1 });
      return undefined;
    }
  }

  async #send(stroke: Stroke, conversation: Conversation): Promise<LockStatus | undefined> {
    const onSend = (newest: number): void => {
      this.#flight = newFlight(newest);
      this.call.tell(STATES_OF[stroke].during);
    };
    const answer = this.call.send(conversation, commandFor(stroke, this.force), { onSend });
    const overdue = setInterval(() => {
      if (this.#flight?.moved) conversation.end(new Error("A reply was lost."), { linkIsFine: true });
    }, OVERDUE_MS);
    const { result, counter } = await abortable(answer, this.call.signal).finally(() => clearInterval(overdue));
    const flight = this.#flight!;
    if (result === Result.ok) {
      flight.accepted = true;
      flight.takenAfter = counter;
      if (flight.faultCounter < counter) flight.fault = undefined;
      return await this.#follow(stroke, flight, conversation);
    }
    this.#flight = undefined;
    if (stroke === "unlock") [this.#unlocking, this.#ownPull] = [false, undefined];
    if (result === Result.busy) return void await this.call.waitOutBusy();
    if (VAGUE_RESULTS.includes(result)) return await this.#explain(stroke, result);
    throw refusal(result);
  }

  async #explain(stroke: Stroke, result: number): Promise<LockStatus> {
    const [code] = await this.call.read(Op.state);
    const { status } = this.board;
    if (stroke !== "pull" && !this.force && status.state === STATES_OF[stroke].after && !status.jammed) return status;
    if (code === POSITION_LOST) throw positionLost(result);
    const message = `The lock is ${status.state}, so the latch cannot be pulled. Use open, which unlocks first.`;
    const notUnlocked = stroke === "pull" && status.state !== "unlocked";
    throw stateRefusal(status.state, result) ??
      (notUnlocked ? new LockError("refused", message, { result }) : refusal(result));
  }

  async #follow(stroke: Stroke, flight: Flight, conversation: Conversation): Promise<LockStatus | undefined> {
    if (!this.#toldAccepted && (flight.accepted || flight.moved)) {
      this.#toldAccepted = true;
      this.call.tell("accepted");
    }
    this.call.tell(STATES_OF[stroke].during);
    using scope = new Scope(this.call.signal, conversation.ended);
    const newest = () => conversation.newest("state", flight.takenAfter);
    let reading = false;
    const readState = (): void => {
      if (reading) return;
      reading = true;
      // Not awaited: an event may end the move first. If it fails, the session ends, and that is heard below.
      this.call.send(conversation, Uint8Array.of(Op.state)).then(() => reading = false, () => {});
    };
    for (;;) {
      const report = newest();
      if (report) {
        this.#note(stroke, report, report.counter);
        const elapsedMs = performance.now() - flight.sentAt;
        const verdict = judge({ stroke, force: this.force, evidence: flight, report, elapsedMs });
        if (verdict !== "wait") this.#flight = undefined;
        if (verdict instanceof LockError) throw verdict;
        if (verdict !== "wait") return verdict === "done" ? this.board.status : undefined;
      }
      const quietSince = performance.now();
      const silenceMs = report ? SILENCE_MS : FIRST_SILENCE_MS;
      while (newest() === report) {
        const leftMs = silenceMs - (performance.now() - quietSince);
        if (!await conversation.changes.next(scope.signal, leftMs > 0 ? leftMs : SILENCE_MS)) readState();
      }
    }
  }

  /** Gathers evidence, also from reports that arrive out of order. */
  #note(stroke: Stroke, report: StateReport, counter: number): void {
    if (this.#unlocking && isPulling(report)) this.#ownPull = report;
    const flight = this.#flight;
    if (!flight || counter <= flight.sentAfter) return;
    if (stroke === "unlock" && report.state === "unlocking") this.#unlocking = true;
    if (stroke === "pull" ? isPulling(report) : report.state === STATES_OF[stroke].during) flight.moved = true;
    if (stroke === "pull" && report.state === "pulled") flight.pulled = true;
    if (report.pushed && report.fault !== 0 && counter > flight.takenAfter) {
      flight.fault = report;
      flight.faultCounter = counter;
    }
  }
}

function newFlight(newest: number): Flight {
  const counters = { sentAfter: newest, takenAfter: newest, faultCounter: -1 };
  return { accepted: false, moved: false, pulled: false, interrupted: false, sentAt: performance.now(), ...counters };
}

function commandFor(stroke: Stroke, force: boolean): Uint8Array {
  if (stroke === "pull") return Uint8Array.of(Op.pull);
  if (force) return Uint8Array.of(Op[stroke], FORCE);
  return stroke === "unlock" ? Uint8Array.of(Op.unlock, NEVER_PULL) : Uint8Array.of(Op.lock);
}
