import type { Home } from "../../home/mod.ts";
import { digest } from "../access/tokens.ts";
import type { Run, Start } from "./job.ts";
import type { Failure, IdempotencyKey, Order, Outcome, Reply } from "./order.ts";
import type { Status } from "./statuses.ts";
import { type Timed, TimedStore } from "./timed_store.ts";

const KEEP_MS = 86_400_000;
const MAX_KEYS_A_DAY = 10_000;
/** The dispatcher's stores all open within this time. */
const START_MS = 1_000;

const INTERRUPTED: Failure = {
  code: "outcome-unknown",
  message:
    "The gateway stopped while this move ran. Look at the door before you repeat it under a new Idempotency-Key.",
};

/** `at` is the first request's. With no outcome, the move never got its turn, and the key may start it again. */
interface KeyRecord extends Timed {
  readonly fingerprint: string;
  readonly outcome?: Outcome;
  /** What a home of format 1 has in place of `outcome`: the HTTP answer. */
  readonly answer?: { readonly status: number; readonly body: Status & { code: Failure["code"]; detail: string } };
}

/** Makes sure that one `Idempotency-Key` of one credential starts one move at most. */
export class Idempotency implements Disposable {
  readonly #records: TimedStore<KeyRecord>;
  readonly #running = new Map<string, Run>();
  readonly #usedToday = new Map<string, number>();
  readonly #startedAt: number;
  #dayEndsAt = -Infinity;

  constructor(home: Home) {
    this.#records = new TimedStore(home, "idempotency", KEEP_MS);
    this.#startedAt = performance.now();
  }

  /** Gives a failure, and not a reply, when the key cannot be used. */
  async run(order: Order, { key, fingerprint }: IdempotencyKey, start: Start): Promise<Reply | Failure> {
    const owner = order.caller.id ?? order.caller.name;
    const id = digest(JSON.stringify([owner, key]));
    // Whether a move that is being called off frees its key is known only when it has ended.
    while (this.#running.get(id)?.abandoned) await this.#running.get(id)?.ended;

    const record = this.#records.get(id);
    const outcome = record && outcomeOf(record);
    if (outcome) {
      if (record.fingerprint !== fingerprint) {
        return { code: "key-reused", message: "Use a new key for each new move." };
      }
      const reply = await this.#running.get(id)?.join(order) ?? { outcome, refusal: null, ended: Promise.resolve() };
      return { ...reply, replayed: true };
    }

    const overLimit = this.#count(owner);
    if (overLimit) return overLimit;
    const at = record?.fingerprint === fingerprint ? this.#firstAskedAt(record) : order.arrival.at;
    // Stored before the move starts, with the outcome that is true if this process dies.
    this.#records.set(id, { at, fingerprint, outcome: INTERRUPTED });
    const run = start(at, null);
    this.#running.set(id, run);
    run.ended.then(({ outcome, ran }) => {
      this.#running.delete(id);
      this.#records.set(id, { at, fingerprint, outcome: ran === "untried" ? undefined : outcome });
    });
    return await run.join(order);
  }

  [Symbol.dispose](): void {
    this.#records[Symbol.dispose]();
  }

  /** Under a slow clock, an earlier run's records all count from this start. Of those, a newer wish must still win. */
  #firstAskedAt({ at }: KeyRecord): number {
    return at <= this.#startedAt ? at - START_MS : at;
  }

  #count(owner: string): Failure | undefined {
    const now = performance.now();
    if (now >= this.#dayEndsAt) {
      this.#usedToday.clear();
      this.#dayEndsAt = now + KEEP_MS;
    }
    const used = this.#usedToday.get(owner) ?? 0;
    if (used < MAX_KEYS_A_DAY) return void this.#usedToday.set(owner, used + 1);
    const message = `A credential may use ${MAX_KEYS_A_DAY} idempotency keys a day.`;
    return { code: "too-many", message, retryAfter: Math.ceil((this.#dayEndsAt - now) / 1000) };
  }
}

function outcomeOf({ outcome, answer }: KeyRecord): Outcome | undefined {
  if (!answer) return outcome;
  const { status, body } = answer;
  return status === 200 ? { code: "done", status: body } : { code: body.code, message: body.detail };
}
