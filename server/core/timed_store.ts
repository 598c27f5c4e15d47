import type { Home, Shelf } from "../../home/mod.ts";
import { TRANSIENT_MS } from "../../internal/transient.ts";

/** The wall clock may be wrong at a start, so no record ends before the gateway has run this long. */
const SWEEP_MS = 10 * 60_000;
/** The two clocks part by more than this only when the wall clock is set. */
const STEP_MS = 500;
const STEP_CHECK_MS = 2_000;

/** `at` is a time by `performance.now()`. */
export interface Timed {
  readonly at: number;
}

/**
 * Records that outlive a restart, and whose age no step of the wall clock changes. In memory their time is by the
 * steady clock, and only on the shelf by the wall clock. A write never fails or waits for the disk.
 */
export class TimedStore<T extends Timed> implements Disposable {
  readonly #shelf: Shelf<T>;
  readonly #keepMs: number;
  readonly #records = new Map<string, T>();
  readonly #startedAt = performance.now();
  /** From the steady clock to the times on the shelf. */
  #offset = wallOffset();
  readonly #following = setInterval(() => this.#followWallClock(), STEP_CHECK_MS).unref();
  readonly #sweeping = setInterval(() => this.#sweep(), SWEEP_MS).unref();

  constructor(home: Home, shelf: string, keepMs: number) {
    this.#shelf = home.shelf(shelf, { deferred: true });
    this.#keepMs = keepMs;
    // Left as it is, a record from the future would seem new again when a slow clock comes round to its time.
    for (const [key, stored] of this.#shelf.entries()) {
      if (stored.at > Date.now() + STEP_MS) this.#store(key, this.#load(stored)!);
    }
  }

  get(key: string): T | undefined {
    const record = this.#records.get(key) ?? this.#load(this.#shelf.get(key));
    return record && !this.#hasEnded(record) ? record : undefined;
  }

  /** `afterCrash` is what the next run finds, if nothing more is set before then. */
  set(key: string, record: T, afterCrash: T = record): void {
    this.#records.set(key, record);
    this.#store(key, afterCrash);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#sweeping);
    clearInterval(this.#following);
    this.#followWallClock();
  }

  /** The next run will read the times by what the wall clock shows then, so they are stored again when it is set. */
  #followWallClock(): void {
    if (Math.abs(wallOffset() - this.#offset) <= STEP_MS) return;
    const records = this.#shelf.entries().map(([key, stored]) => [key, this.#load(stored)!] as const);
    this.#offset = wallOffset();
    for (const [key, record] of records) this.#store(key, record);
  }

  #store(key: string, record: T): void {
    this.#shelf.set(key, { ...record, at: record.at + this.#offset }, { expiresAt: Date.now() + TRANSIENT_MS });
  }

  /** A record with no time, or from the future, counts from this start. */
  #load(stored: T | undefined): T | undefined {
    if (!stored) return undefined;
    const at = stored.at - this.#offset;
    return { ...stored, at: at <= performance.now() ? at : this.#startedAt };
  }

  #hasEnded({ at }: T): boolean {
    const now = performance.now();
    return now - at >= this.#keepMs && now - this.#startedAt >= Math.min(this.#keepMs, SWEEP_MS);
  }

  #sweep(): void {
    for (const [key, stored] of this.#shelf.entries()) {
      if (this.#hasEnded(this.#records.get(key) ?? this.#load(stored)!)) this.#shelf.delete(key);
    }
    for (const [key, record] of this.#records) if (this.#hasEnded(record)) this.#records.delete(key);
  }
}

/** From the steady clock to the wall clock. It changes when the wall clock is set. */
export function wallOffset(): number {
  return Date.now() - performance.now();
}
