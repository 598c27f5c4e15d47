import type { Home, Shelf } from "../home/mod.ts";
import { messageOf } from "../internal/text.ts";
import type { Identity } from "./access/scheme.ts";
import { digest } from "./access/tokens.ts";
import type { Log } from "./log.ts";
import type { RunningMove } from "./moves.ts";
import { type Answer, Problem } from "./problem.ts";

const KEEP_MS = 86_400_000;
const MAX_KEYS_A_DAY = 10_000;

const INTERRUPTED = new Problem(
  "outcome-unknown",
  "The gateway stopped while this move ran. Look at the door before you repeat it under a new Idempotency-Key.",
).answer;

interface Stored {
  readonly fingerprint: string;
  readonly answer: Answer;
}

export interface KeyedRequest {
  readonly key: string;
  readonly identity: Identity;
  /** Equal for requests that ask for the same. */
  readonly fingerprint: string;
  /** Aborts when the client hangs up. */
  readonly signal: AbortSignal;
}

/** Makes sure that one `Idempotency-Key` of one credential starts one move at most. */
export class Idempotency {
  readonly #shelf: Shelf<Stored>;
  readonly #log: Log;
  readonly #running = new Map<string, RunningMove>();
  readonly #usedToday = new Map<string, number>();
  #dayEndsAt = 0;

  constructor(home: Home, log: Log) {
    this.#shelf = home.shelf("idempotency");
    this.#log = log;
  }

  async once(request: KeyedRequest, start: () => RunningMove): Promise<{ answer: Answer; replayed: boolean }> {
    const { identity, fingerprint, signal } = request;
    const owner = identity.id ?? identity.name;
    const id = digest(JSON.stringify([owner, request.key]));
    // Whether a move that is being called off frees its key is known only when it has ended.
    while (this.#running.get(id)?.abandoned) await this.#running.get(id)?.ended;

    const stored = this.#shelf.get(id);
    if (stored) {
      if (stored.fingerprint !== fingerprint) throw new Problem("key-reused", "Use a new key for each new move.");
      return { answer: await this.#running.get(id)?.join(signal) ?? stored.answer, replayed: true };
    }

    this.#count(owner);
    const expiry = { expiresAt: Date.now() + KEEP_MS };
    if (!this.#claim(id, fingerprint, expiry)) return this.once(request, start);
    let running: RunningMove;
    try {
      running = start();
    } catch (error) {
      this.#shelf.delete(id);
      throw error;
    }
    this.#running.set(id, running);
    running.ended.then(({ answer, untried }) => {
      this.#running.delete(id);
      if (untried) this.#shelf.delete(id);
      else this.#shelf.set(id, { fingerprint, answer }, expiry);
    }).catch((error) => this.#log("error", "Could not store a move's answer", { error: messageOf(error) }));
    return { answer: await running.join(signal), replayed: false };
  }

  /** Stores the key before the move starts, with the answer that is true if this process dies. */
  #claim(id: string, fingerprint: string, expiry: { expiresAt: number }): boolean {
    try {
      return this.#shelf.add(id, { fingerprint, answer: INTERRUPTED }, expiry);
    } catch (error) {
      this.#log("error", "Could not store an Idempotency-Key", { error: messageOf(error) });
      throw new Problem("key-not-stored", "The lock was not moved. Free the gateway's disk, or send no key.");
    }
  }

  #count(owner: string): void {
    if (Date.now() >= this.#dayEndsAt) {
      this.#usedToday.clear();
      this.#dayEndsAt = Date.now() + KEEP_MS;
    }
    const used = this.#usedToday.get(owner) ?? 0;
    if (used >= MAX_KEYS_A_DAY) {
      const headers = { "Retry-After": String(Math.ceil((this.#dayEndsAt - Date.now()) / 1000)) };
      throw new Problem("too-many", `A credential may use ${MAX_KEYS_A_DAY} idempotency keys a day.`, headers);
    }
    this.#usedToday.set(owner, used + 1);
  }
}
