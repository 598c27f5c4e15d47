import type { EnrolledLock, Home } from "../../home/mod.ts";
import { codeOf, messageOf } from "../../internal/text.ts";
import type { Lock, LockEvent, Move } from "../../lock/mod.ts";
import type { Log } from "./log.ts";

/** How often the home is read for locks that another process enrolled, renamed or removed. */
const POLL_MS = 1_000;

/** A lock without its moves, which are the dispatcher's alone. */
export type WatchedLock = Omit<Lock, Move | "calibrate">;

export interface ServedLock<L extends WatchedLock = WatchedLock> {
  /** As stored now. Take the lock's name from here. */
  readonly enrolled: EnrolledLock;
  readonly lock: L;
}

/** `changed` is a new name, id or certificate. A lock's events come only between its `added` and its `removed`. */
export type FleetEvent = LockEvent | { readonly type: "added" | "removed" | "changed"; readonly serial: string };

export interface FleetOptions {
  readonly log: Log;
  /** Names, serials or ids of the locks to serve. Default: all, also those enrolled later. */
  readonly locks?: readonly string[];
}

/** The locks that this gateway serves, each on a held link. */
export class Fleet implements AsyncDisposable {
  readonly #home: Home;
  readonly #log: Log;
  readonly #only: ReadonlySet<string> | undefined;
  readonly #served = new Map<string, ServedLock<Lock>>();
  readonly #refusals = new Map<string, string>();
  readonly #listeners = new Set<(event: FleetEvent) => void>();
  readonly #undelivered: FleetEvent[] = [];
  /** Opening and closing take turns, so that a lock never has two links. */
  #work: Promise<void> = Promise.resolve();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #lastTrouble: string | undefined;
  #closed = false;

  /** Serves nothing until `start`, so that listeners can subscribe first. */
  constructor(home: Home, { log, locks = [] }: FleetOptions) {
    this.#home = home;
    this.#log = log;
    this.#only = locks.length > 0 ? new Set(locks.map((query) => home.find(query).serial)) : undefined;
  }

  /** Resolves with the enrolled locks in `list()`. It waits for no link, and follows the home from then on. */
  async start(): Promise<void> {
    await this.sync();
    // Each further 100 locks stretch the pause, so that an idle gateway stays idle.
    if (!this.#closed) this.#timer = setTimeout(() => this.start(), POLL_MS * (1 + Math.floor(this.size / 100)));
  }

  get size(): number {
    return this.#served.size;
  }

  list(): ServedLock[] {
    return [...this.#served.values()];
  }

  get(serial: string): ServedLock | undefined {
    return this.#served.get(serial);
  }

  /** As `get`, but with the lock's moves. For the dispatcher. */
  getMovable(serial: string): ServedLock<Lock> | undefined {
    return this.#served.get(serial);
  }

  /** Listeners are called synchronously and in order. One that throws is logged, and stops no other. */
  subscribe(listener: (event: FleetEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Lets go of a lock until it is admitted again. It leaves `list()` at once, with a `removed` event. */
  refuse(serial: string, reason: string): void {
    this.#refusals.set(serial, reason);
    this.#remove(serial);
  }

  /** Undoes `refuse`. The lock comes back a moment later, with an `added` event. */
  admit(serial: string): void {
    if (this.#refusals.delete(serial)) this.sync();
  }

  /** Why a lock is refused, if it is. */
  refusal(serial: string): string | undefined {
    return this.#refusals.get(serial);
  }

  /** Why `get` does not have a lock. */
  whyMissing(serial: string): { readonly code: "not-served" | "not-found"; readonly message: string } {
    const refusal = this.refusal(serial);
    if (refusal !== undefined) return { code: "not-served", message: refusal };
    return { code: "not-found", message: "No lock with that serial is served here. /api/locks lists those that are." };
  }

  /** Catches up with the home now. It never rejects. */
  sync(): Promise<void> {
    return this.#inTurn(async () => {
      const wanted = new Map(this.#home.locks().map((enrolled) => [enrolled.serial, enrolled]));
      for (const serial of this.#served.keys()) if (!wanted.has(serial)) this.#remove(serial);
      const failures: unknown[] = [];
      for (const enrolled of wanted.values()) {
        const served = this.#served.get(enrolled.serial);
        if (served) this.#update(served, enrolled);
        else if (this.#wants(enrolled.serial)) await this.#add(enrolled).catch((error) => failures.push(error));
      }
      if (failures.length > 0) throw new AggregateError(failures, failures.map(messageOf).join(" "));
      this.#lastTrouble = undefined;
    });
  }

  /** Closes every link, with no `removed` events. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#inTurn(async () => {
      const served = this.list();
      this.#served.clear();
      await Promise.all(served.map(({ lock }) => lock.close()));
    });
  }

  #wants(serial: string): boolean {
    return !this.#closed && !this.#refusals.has(serial) && (this.#only?.has(serial) ?? true);
  }

  async #add(enrolled: EnrolledLock): Promise<void> {
    const { serial } = enrolled;
    const lock = await this.#home.lock(serial, { link: "held" });
    if (!this.#wants(serial)) return await lock.close();
    this.#served.set(serial, { enrolled, lock });
    this.#follow(serial, lock);
    this.#emit({ type: "added", serial });
  }

  #update({ enrolled: before, lock }: ServedLock<Lock>, enrolled: EnrolledLock): void {
    const same = before.name === enrolled.name && before.id === enrolled.id &&
      before.certificateExpiresAt === enrolled.certificateExpiresAt;
    if (same) return;
    this.#served.set(enrolled.serial, { enrolled, lock });
    this.#emit({ type: "changed", serial: enrolled.serial });
  }

  #remove(serial: string): void {
    const served = this.#served.get(serial);
    if (!served) return;
    this.#served.delete(serial);
    // Closed now, not in turn: a move that is waiting must not start.
    const closing = served.lock.close().catch((error) => this.#report(error));
    this.#inTurn(() => closing);
    this.#emit({ type: "removed", serial });
  }

  async #follow(serial: string, lock: Lock): Promise<void> {
    try {
      for await (const event of lock.events()) {
        const served = this.#served.get(serial);
        if (served?.lock !== lock) return;
        const { name } = served.enrolled;
        this.#emit(event.status.name === name ? event : { ...event, status: { ...event.status, name } });
      }
    } catch (error) {
      if (this.#served.get(serial)?.lock !== lock) return;
      this.#log("error", "Lost events of a lock", { serial, error: messageOf(error) });
      if (codeOf(error) === "queue-full") this.#follow(serial, lock);
      else this.#remove(serial); // The next poll opens it afresh.
    }
  }

  /** An event that a listener causes waits until every listener has had the one before. */
  #emit(event: FleetEvent): void {
    if (this.#undelivered.push(event) > 1) return;
    for (const next of this.#undelivered) {
      for (const listener of this.#listeners) {
        try {
          listener(next);
        } catch (error) {
          this.#log("error", "A listener failed", { event: next.type, error: messageOf(error) });
        }
      }
    }
    this.#undelivered.length = 0;
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    return this.#work = this.#work.then(step).catch((error) => this.#report(error));
  }

  #report(error: unknown): void {
    const trouble = messageOf(error);
    if (trouble !== this.#lastTrouble) this.#log("error", "Could not follow the home's locks", { error: trouble });
    this.#lastTrouble = trouble;
  }
}
