// The course of a move, as a state machine with no I/O. move.ts does what each phase asks, and feeds in what happens.
//
//   Phase      Input                        Next phase
//   ready      sent                         sent
//   sent       reply: accepted              running
//   sent       reply: busy                  busy
//   sent       reply: no, without a reason  declined
//   sent       reply: no, with a reason     failed
//   sent       session-ended                running, since the command may have run
//   running    report                       by verdict.ts: running, ready (the same or the next command), done, failed
//   busy       waited                       ready
//   declined   explained                    by the state: busy, ready, done, failed
//   any        stopped                      failed, or done if the latch was seen drawn
//
// A pull goes back to `ready` only from `busy` and `declined`, where the lock has said that it did not run (door rule 3).
import { messageOf } from "../internal/text.ts";
import { POSITION_LOST, Result, type StateReport } from "./codec.ts";
import { LockError } from "./errors.ts";
import {
  type Evidence,
  isMoving,
  isPulling,
  type MotorAction,
  noEvidence,
  type Observation,
  STATES_OF,
  withAcceptance,
  withInterruption,
  withReport,
} from "./evidence.ts";
import { faultError, positionLost, refusal, stateRefusal } from "./refusals.ts";
import type { Move } from "./types.ts";
import { judge, unknownOutcome } from "./verdict.ts";

/** Results that do not say why, or say that the bolt is there already. The state tells more. */
const VAGUE_RESULTS = [Result.error, 6, 10];
/** How often an `open` unlocks again when the door locks itself before the pull. */
const MAX_RELOCKS = 2;

/** What a move is for, and which of its commands it has come to. */
interface Task {
  readonly move: Move;
  readonly force: boolean;
  readonly action: MotorAction;
  /** How often the door has locked again before the pull of an `open`. */
  readonly relocks: number;
  /** Whether the command left once before, with no answer. It may then still run, whatever becomes of the second. */
  readonly resent: boolean;
}

export type MoveState =
  & { readonly task: Task }
  & (
    /** The command is to be sent. */
    | { readonly phase: "ready" }
    /** It has left, and so may run. Its reply has not come. */
    | { readonly phase: "sent"; readonly evidence: Evidence }
    /** It was accepted, or its reply was lost. The lock's reports will tell how it ends. */
    | { readonly phase: "running"; readonly evidence: Evidence }
    /** It did not run, and may be sent again after a pause. */
    | { readonly phase: "busy" }
    /** It did not run, and the state must be read to learn why. */
    | { readonly phase: "declined"; readonly result: number }
    | { readonly phase: "done" }
    | { readonly phase: "failed"; readonly error: unknown }
  );

export type MoveInput =
  | { readonly type: "sent"; readonly at: number; readonly newestCounter: number }
  | { readonly type: "reply"; readonly result: number; readonly counter: number }
  | { readonly type: "report"; readonly report: Observation }
  | { readonly type: "session-ended" }
  | { readonly type: "waited" }
  /** The state, read after a command was declined. */
  | { readonly type: "explained"; readonly report: StateReport }
  /** The move can be followed no longer: its time is up, it was cancelled, or there is no link to be had. */
  | { readonly type: "stopped"; readonly error: unknown };

export function startMove(move: Move, force: boolean): MoveState {
  const action = move === "open" ? "unlock" : move;
  return { phase: "ready", task: { move, force: force && move !== "pull", action, relocks: 0, resent: false } };
}

/** The state after an input. An input that means nothing in the present phase changes nothing. */
export function transition(state: MoveState, input: MoveInput): MoveState {
  const { task } = state;
  switch (state.phase) {
    case "ready":
    case "busy":
    case "declined":
      if (input.type === "stopped") return fail(task, task.resent ? inDoubt(task, input.error) : input.error);
      if (input.type === "report" && task.move === "open" && task.action === "pull" && isPulling(input.report)) {
        return adoptPull(task, withReport(noEvidence(-Infinity, -1), "pull", input.report));
      }
      if (input.type === "sent") return { phase: "sent", task, evidence: noEvidence(input.at, input.newestCounter) };
      if (input.type === "waited" && state.phase === "busy") return { phase: "ready", task };
      if (input.type === "explained" && state.phase === "declined") return explain(task, state.result, input.report);
      return state;
    case "sent":
    case "running":
      if (input.type === "stopped") return stop(task, state.evidence, input.error);
      if (input.type === "session-ended") return assess(task, withInterruption(state.evidence));
      if (input.type === "reply" && state.phase === "sent") return onReply(task, state.evidence, input);
      if (input.type === "report") {
        const evidence = withReport(state.evidence, task.action, input.report);
        return state.phase === "sent" ? { ...state, evidence } : assess(task, evidence);
      }
      return state;
    default:
      return state;
  }
}

function onReply(task: Task, evidence: Evidence, { result, counter }: { result: number; counter: number }): MoveState {
  if (result === Result.ok) return assess(task, withAcceptance(evidence, task.action, counter));
  if (task.move === "open" && task.action === "pull" && evidence.moved) return adoptPull(task, evidence);
  if (result === Result.busy) return { phase: "busy", task };
  return VAGUE_RESULTS.includes(result) ? { phase: "declined", task, result } : fail(task, refusal(result));
}

function assess(task: Task, evidence: Evidence): MoveState {
  const beforePull = isBeforePull(task);
  if (beforePull && evidence.latch !== "unseen") return adoptPull(task, evidence);
  const verdict = judge({ action: task.action, force: task.force, beforePull, evidence });
  switch (verdict) {
    case "wait":
      return { phase: "running", task, evidence };
    case "resend":
      return { phase: "ready", task: { ...task, resent: true } };
    case "done":
      return finish(task);
    case "undone":
      return beforePull ? unlockAgain(task) : fail(task, movedBack(task.action));
    default:
      return fail(task, verdict);
  }
}

/**
 * The latch moves after the unlock of an `open`, though no pull of ours was accepted: the lock pulls by itself, or
 * another client does. That is then the one pull of the `open` (door rule 2).
 */
function adoptPull(task: Task, evidence: Evidence): MoveState {
  return assess({ ...task, action: "pull", resent: false }, { ...evidence, moved: true });
}

function explain(task: Task, result: number, report: StateReport): MoveState {
  const { move, action, force } = task;
  const { state } = report;
  if (isMoving(report)) return { phase: "busy", task };
  const trusted = report.fault === 0 || isBeforePull(task);
  if (action !== "pull" && !force && state === STATES_OF[action].after && trusted) return finish(task);
  if (report.code === POSITION_LOST) return fail(task, positionLost(result));
  const unable = stateRefusal(state, result);
  if (unable || action !== "pull" || state === "unlocked") return fail(task, unable ?? refusal(result));
  if (move === "open") return unlockAgain(task);
  const message = `The lock is ${state}, so the latch cannot be pulled. Use open, which unlocks first.`;
  return fail(task, new LockError("refused", message, { result }));
}

function finish(task: Task): MoveState {
  if (!isBeforePull(task)) return { phase: "done", task };
  return { phase: "ready", task: { ...task, action: "pull", resent: false } };
}

function unlockAgain(task: Task): MoveState {
  // Force was for a lock that did not know where its bolt was. It has just moved the bolt, so it knows now.
  const again = { ...task, action: "unlock", force: false, relocks: task.relocks + 1 } as const;
  if (again.relocks <= MAX_RELOCKS) return { phase: "ready", task: again };
  const message = `It did so ${again.relocks} times. Make the auto-lock delay longer in the Tedee app.`;
  return fail(again, new LockError("refused", message));
}

function stop(task: Task, { fault, latch, newest }: Evidence, error: unknown): MoveState {
  if (fault) return fail(task, faultError(fault.fault, fault.state));
  // The door can be pushed open once the latch is drawn, and the lock may hold it so for a minute.
  if (task.action === "pull" && latch === "drawn" && newest?.fault === 0) return { phase: "done", task };
  return fail(task, inDoubt(task, error));
}

function inDoubt({ action }: Task, error: unknown): LockError {
  return unknownOutcome(action, messageOf(error), error);
}

/** An `open` that fails after its first unlock says where that left the door. */
function fail(task: Task, error: unknown): MoveState {
  const pastUnlock = task.move === "open" && (task.action === "pull" || task.relocks > 0);
  if (!pastUnlock || !(error instanceof LockError)) return { phase: "failed", task, error };
  const what = task.action === "pull" ? "opening it failed" : "locked again before the latch could be pulled";
  const message = `The door was unlocked, but ${what}. ${error.message}`;
  return { phase: "failed", task, error: new LockError(error.code, message, { cause: error, result: error.result }) };
}

function movedBack(action: MotorAction): LockError {
  const message = `The lock took the command to ${action}, but something has moved the bolt back since. ` +
    "Check the door before you repeat it.";
  return new LockError("outcome-unknown", message);
}

function isBeforePull({ move, action }: Task): boolean {
  return move === "open" && action === "unlock";
}
