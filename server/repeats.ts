import type { Shelf } from "../home/mod.ts";
import { codeOf, messageOf } from "../internal/text.ts";
import { type Lock, LockError, type LockEvent, type Trigger } from "../lock/mod.ts";
import type { Log } from "./log.ts";

/** Longer than three retries that each wait out a 10-second time-out. */
const UNKNOWN_MS = 35_000;
/** A move's deadline, and the wait for it to begin. */
const LONGEST_MOVE_MS = 40_000;
const BY_A_PERSON: readonly (Trigger | null)[] = ["hand", "button", "remote", "pin", "keypad"];

/** Why a command failed: a `LockError`'s code, or another's. */
export interface Failure {
  readonly code: string;
  readonly result?: number;
}

export interface Command {
  readonly lock: Lock;
  /** Commands with the same name are repeats of each other. */
  readonly name: string;
  /** Whether running it twice could do more than running it once. */
  readonly once: boolean;
  /** When a retry of it would come, counted from when it was asked. Looked at when it has ended. */
  retryComes(): { readonly fromMs: number; readonly untilMs: number };
}

/** Neither promise rejects. Null is success. */
export interface Attempt {
  /** `joined` shares the fate of a running command, and `ignored` that of one which has just ended. */
  readonly kind: "first" | "joined" | "ignored";
  /** Settles when the lock accepts the command, or else when it ends. */
  readonly accepted: Promise<Failure | null>;
  readonly ended: Promise<Failure | null>;
}

interface Ending {
  readonly serial: string;
  readonly failure: Failure | null;
  readonly from: number;
  readonly until: number;
}

/** For protocols with no idempotency key, where a retry looks just like a new command. */
export class Repeats {
  readonly #shelf: Shelf<Ending>;
  readonly #log: Log;
  readonly #running = new Map<string, Attempt>();
  readonly #newest = new Map<string, Attempt>();
  readonly #endings: Map<string, Ending>;

  constructor(shelf: Shelf<Ending>, log: Log) {
    this.#shelf = shelf;
    this.#log = log;
    this.#endings = new Map(shelf.entries());
  }

  /** Calls `start`, unless the command is a repeat. */
  run({ lock, name, once, retryComes }: Command, start: (onAccepted: () => void) => Promise<unknown>): Attempt {
    const { serial } = lock.status;
    const askedAt = Date.now();
    const key = `${serial} ${name}`;
    const running = this.#running.get(key);
    // Lock, unlock, lock must end locked, whoever sent the unlock. So a harmless command joins only the sole move.
    const isSole = running === this.#newest.get(serial) && lock.pendingMoves <= 1;
    if (running && (once || isSole)) return { ...running, kind: "joined" };
    const ending = this.#endings.get(key);
    if (ending && askedAt >= ending.from && askedAt < ending.until) {
      const ended = Promise.resolve(ending.failure);
      return { kind: "ignored", accepted: ended, ended };
    }

    if (name === "lock") this.#startAfresh(serial);
    const remember = (failure: Failure | null, { fromMs = 0, untilMs }: { fromMs?: number; untilMs: number }) =>
      this.#store(key, { serial, failure, from: askedAt + fromMs, until: askedAt + untilMs });
    // Written first, so that it is still there if the process dies during the move.
    if (once) remember({ code: "outcome-unknown" }, { untilMs: LONGEST_MOVE_MS + UNKNOWN_MS });
    const { promise: accepted, resolve } = Promise.withResolvers<Failure | null>();
    let wasAccepted = false;
    const ended = start(() => {
      wasAccepted = true;
      resolve(null);
    }).then(() => null, failureOf).then((failure) => {
      if (this.#running.get(key) === attempt) this.#running.delete(key);
      if (once) {
        if (failure?.code === "outcome-unknown") remember(failure, { untilMs: Date.now() - askedAt + UNKNOWN_MS });
        else if (wasAccepted || !failure) remember(failure, retryComes());
        else this.#store(key, undefined);
      }
      resolve(failure);
      return failure;
    });
    const attempt: Attempt = { kind: "first", accepted, ended };
    this.#running.set(key, attempt);
    this.#newest.set(serial, attempt);
    return attempt;
  }

  /** Once a person has locked the door, the next command is a new wish. Auto-lock shows no such thing. */
  observe(event: LockEvent): void {
    const lockedOnPurpose = event.type === "move"
      ? event.move === "lock" && event.outcome === "done"
      : event.type === "state" && event.state === "locked" && !event.initial && BY_A_PERSON.includes(event.trigger);
    if (lockedOnPurpose) this.#startAfresh(event.status.serial);
  }

  /** Resolves when every running command has ended. */
  async idle(): Promise<void> {
    await Promise.all([...this.#running.values()].map(({ ended }) => ended));
  }

  #startAfresh(serial: string): void {
    for (const [key, ending] of this.#endings) {
      if (ending.serial === serial && !this.#running.has(key)) this.#store(key, undefined);
    }
  }

  #store(key: string, ending: Ending | undefined): void {
    if (ending) this.#endings.set(key, ending);
    else this.#endings.delete(key);
    try {
      if (ending) this.#shelf.set(key, ending, { expiresAt: ending.until });
      else this.#shelf.delete(key);
    } catch (error) {
      this.#log("warn", "Could not store a command, so a restart would forget it", { error: messageOf(error) });
    }
  }
}

function failureOf(error: unknown): Failure {
  if (error instanceof LockError) return { code: error.code, result: error.result };
  // A fault of our own may have come at any point of the move.
  return { code: codeOf(error) === "forbidden" ? "forbidden" : "outcome-unknown" };
}
