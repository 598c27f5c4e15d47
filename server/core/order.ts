// What a way in asks of the dispatcher, and what it gets back.
import type { LockErrorCode, Move } from "../../lock/mod.ts";
import type { Identity } from "../access/scheme.ts";
import type { LimitCode } from "../access/standing.ts";
import type { Arrival } from "./stall_detector.ts";
import type { Status } from "./statuses.ts";

/**
 * A move, or one of the Bridge's unlock modes, whose move depends on the lock: `unlock-as-set` pulls the latch if
 * auto-pull is on, `unlock-or-pull` also pulls that of an unlocked door, and `force-unlock` may follow auto-pull.
 */
export type Command = Move | "unlock-as-set" | "unlock-or-pull" | "force-unlock";

/** Milliseconds from some moment: the start is included, and the end is not. */
export type Interval = readonly [fromMs: number, untilMs: number];

/** When the clients of a protocol send a command again, where a retry looks just like a new command. */
export interface RetryHabits {
  /** Keeps the protocols' records apart. */
  readonly protocol: string;
  /** After a request whose answer never reached the client, counted from that request. */
  readonly afterSilence: Interval;
  /** How long after an error a retry can come. 0 where clients do not retry on errors. */
  readonly afterErrorMs: number;
}

/** The client's own word that requests are one and the same. */
export interface IdempotencyKey {
  readonly key: string;
  /** Equal for requests that ask for the same. */
  readonly fingerprint: string;
}

/** One request to move a lock. */
export interface Order {
  readonly serial: string;
  readonly command: Command;
  readonly caller: Identity;
  /** The sender's address, for the log and the history. */
  readonly client?: string;
  /** From `Dispatcher.arrival()`, taken before anything else was done with the request. */
  readonly arrival: Arrival;
  /** The deadline, counted from the arrival. Default: the lock's own. */
  readonly timeoutMs?: number;
  /** Asks for the reply as soon as the lock takes the move, and calls the move off if that takes longer than this. */
  readonly acceptWithinMs?: number;
  /** Aborts when the client hangs up. */
  readonly hungUp?: AbortSignal;
  /** How a retry is told from a new command. Left out, every request is new. */
  readonly retries?: IdempotencyKey | RetryHabits;
}

/** Why the dispatcher sent nothing to the lock, beside the codes that it shares with `LockError`. */
export type RefusalCode =
  | "forbidden"
  | LimitCode
  | "not-found"
  | "not-served"
  | "unavailable"
  | "repeat"
  | "superseded"
  | "key-reused"
  | "too-many";

export interface Failure {
  readonly code: LockErrorCode | RefusalCode;
  /** The cause and the cure, for people. */
  readonly message: string;
  /** The lock's own result byte, when it declined. */
  readonly result?: number;
  /** The seconds after which asking again makes sense. */
  readonly retryAfter?: number;
}

/** It is plain JSON. `accepted` answers only an order with `acceptWithinMs`. */
export type Outcome = { readonly code: "done" | "accepted"; readonly status: Status } | Failure;

export interface Reply {
  readonly outcome: Outcome;
  /** Why nothing went to the lock, if nothing did. The outcome is still `done` if the door is as asked. */
  readonly refusal: Failure | null;
  /** Whether this is the outcome of an earlier request with the same key. */
  readonly replayed: boolean;
  /** Resolves when the move has ended, or at once if none runs. */
  readonly ended: Promise<unknown>;
}

export function failed(outcome: Outcome): outcome is Failure {
  return outcome.code !== "done" && outcome.code !== "accepted";
}
