import type { Database } from "./database.ts";
import { HomeError } from "./errors.ts";
import { RETENTION_SHELF } from "./schema.ts";
import { openShelf } from "./shelf.ts";
import type { Shelf } from "./types.ts";

const DAY_MS = 86_400_000;
const MAX_DAYS = 3650;
const PRUNE_EVERY_MS = 600_000;
const KEY = "days";

/** How long the history is kept. */
export class Retention {
  readonly #setting: Shelf<number>;
  #prunedAt = -Infinity;

  constructor(private readonly database: Database, private readonly now: () => number) {
    this.#setting = openShelf(database, RETENTION_SHELF);
  }

  get days(): number | null {
    return this.#setting.get(KEY) ?? null;
  }

  set days(days: number | null) {
    if (days === null) this.#setting.delete(KEY);
    else if (Number.isInteger(days) && days >= 1 && days <= MAX_DAYS) this.#setting.set(KEY, days);
    else throw new HomeError("invalid", `The history can be kept for 1 to ${MAX_DAYS} days.`);
    this.#prunedAt = -Infinity;
  }

  /** The time before which entries are too old, or 0. */
  cutoff(): number {
    const { days } = this;
    if (days === null) return 0;
    // A clock that is years ahead must not erase everything. Certificates are renewed, so their end is never far off.
    const sql = "SELECT max(expires_at) AS latest FROM locks";
    const latest = this.database.get<{ latest: number | null }>(sql)?.latest ?? Infinity;
    return Math.min(this.now(), latest) - days * DAY_MS;
  }

  /** The cutoff, when it is time to erase again. */
  due(): number | undefined {
    if (performance.now() - this.#prunedAt < PRUNE_EVERY_MS) return undefined;
    this.#prunedAt = performance.now();
    return this.cutoff() || undefined;
  }
}
