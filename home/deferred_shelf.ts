import type { Database } from "./database.ts";
import { shelfSlot, type ShelfWrite } from "./deferred_writes.ts";
import type { DeferredShelf } from "./types.ts";
import type { WriteBehind } from "./write_behind.ts";

const SWEEP_EVERY_MS = 10_000;

type Entry = Pick<ShelfWrite, "key" | "value" | "expiresAt">;

/** A shelf whose writes go through the write-behind queue. A process has one for each name. */
export class WriteBehindShelf<T> implements DeferredShelf<T> {
  /** When entries end by the steady clock. One has expired only when both clocks say so. */
  readonly #ends = new Map<string, { readonly expiresAt: number; readonly steadyEnd: number }>();
  #sweptAt = -Infinity;

  /** `now` is the time by which the entries of earlier processes are measured. */
  constructor(
    private readonly database: Database,
    private readonly queue: WriteBehind,
    private readonly name: string,
    now: number,
  ) {
    for (const entry of this.#all()) this.#startTimer(entry, now);
  }

  get memoryOnly(): boolean {
    return this.queue.memoryOnly;
  }

  get(key: string): T | undefined {
    const entry = this.#one(key);
    return entry && this.#isLive(entry) ? JSON.parse(entry.value!) : undefined;
  }

  set(key: string, value: T, { expiresAt }: { readonly expiresAt?: number } = {}): void {
    const end = expiresAt !== undefined && Number.isSafeInteger(Math.ceil(expiresAt)) ? Math.ceil(expiresAt) : null;
    const entry = { key, value: JSON.stringify(value) ?? null, expiresAt: end };
    this.#startTimer(entry, Date.now());
    this.#write([entry]);
    if (end === null || performance.now() - this.#sweptAt < SWEEP_EVERY_MS) return;
    this.#sweptAt = performance.now();
    // Not within the call, which may be on the way of a move.
    setTimeout(() => this.#sweep(), SWEEP_EVERY_MS / 2).unref();
  }

  add(key: string, value: T, options?: { readonly expiresAt?: number }): boolean {
    const isFree = this.get(key) === undefined;
    if (isFree) this.set(key, value, options);
    return isFree;
  }

  delete(key: string): boolean {
    const wasThere = this.get(key) !== undefined;
    if (wasThere) this.#remove([key]);
    return wasThere;
  }

  entries(): [key: string, value: T][] {
    return this.#all().filter((entry) => this.#isLive(entry))
      .sort((a, b) => a.key < b.key ? -1 : 1)
      .map(({ key, value }) => [key, JSON.parse(value!)]);
  }

  #isLive({ key, value, expiresAt }: Entry): boolean {
    if (value === null) return false;
    if (expiresAt === null || expiresAt > Date.now()) return true;
    const end = this.#ends.get(key);
    return end?.expiresAt === expiresAt && end.steadyEnd > performance.now();
  }

  #startTimer({ key, expiresAt }: Entry, now: number): void {
    if (expiresAt !== null) this.#ends.set(key, { expiresAt, steadyEnd: performance.now() + expiresAt - now });
  }

  #sweep(): void {
    this.#remove(this.#all().filter((entry) => entry.value !== null && !this.#isLive(entry)).map(({ key }) => key));
    for (const [key, { steadyEnd }] of this.#ends) if (steadyEnd <= performance.now()) this.#ends.delete(key);
  }

  #remove(keys: readonly string[]): void {
    if (keys.length > 0) this.#write(keys.map((key) => ({ key, value: null, expiresAt: null })));
  }

  #write(entries: readonly Entry[]): void {
    this.queue.add(...entries.map((entry) => ({ type: "shelf" as const, shelf: this.name, ...entry })));
  }

  #one(key: string): Entry | undefined {
    return this.queue.find<ShelfWrite>(shelfSlot(this.name, key)) ?? this.#stored("AND key = ?", key)[0];
  }

  #all(): Entry[] {
    const waiting = this.queue.waiting().filter((write) => write.type === "shelf" && write.shelf === this.name);
    return [...new Map([...this.#stored(""), ...waiting as ShelfWrite[]].map((entry) => [entry.key, entry])).values()];
  }

  /** A database that cannot be read counts as empty, since no call on this shelf may fail. */
  #stored(condition: string, ...values: string[]): Entry[] {
    try {
      const sql = `SELECT key, value, expires_at AS expiresAt FROM shelves WHERE shelf = ? ${condition}`;
      return this.database.all(sql, this.name, ...values);
    } catch {
      return [];
    }
  }
}
