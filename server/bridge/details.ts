import { isDeepStrictEqual } from "node:util";
import type { Home, Shelf } from "../../home/mod.ts";
import { messageOf } from "../../internal/text.ts";
import { succeedsWithin } from "../../internal/wait.ts";
import { LockError, type LockSettings } from "../../lock/mod.ts";
import type { Fleet, FleetEvent, ServedLock } from "../core/fleet.ts";
import type { Log } from "../core/log.ts";
import { clients } from "./clients.ts";

/** A lock sends no event when its settings change, so they are read again and compared. */
const REREAD_MS = 60_000;
const FIRST_READ_MS = 2_000;

export interface Known {
  readonly settings?: LockSettings;
  readonly firmware?: string;
}

export interface DetailsOptions {
  readonly home: Home;
  readonly fleet: Fleet;
  readonly log: Log;
  readonly signal: AbortSignal;
  readonly onSettingsChanged: (serial: string) => void;
}

/**
 * Each lock's settings and firmware version, to be shown and never to decide a move. They are stored, because Home
 * Assistant decides whether to offer "open" from its first look, when the lock may be away.
 */
export class Details implements AsyncDisposable {
  readonly #options: DetailsOptions;
  readonly #shelf: Shelf<Known>;
  /** The first reading on each lock's present link. */
  readonly #firstReads = new Map<string, Promise<void>>();
  readonly #reading = new Map<string, Promise<void>>();
  readonly #timer: ReturnType<typeof setInterval>;

  constructor(options: DetailsOptions) {
    this.#options = options;
    this.#shelf = options.home.shelf("bridge-details", { deferred: true });
    this.#timer = setInterval(() => this.#rereadAll(), REREAD_MS);
    this.#rereadAll();
  }

  /** What is known, after a short wait for a new link's first reading. */
  async of(served: ServedLock): Promise<Known> {
    const { serial } = served.enrolled;
    await succeedsWithin(this.#firstReads.get(serial) ?? this.#read(served), FIRST_READ_MS);
    return this.#shelf.get(serial) ?? {};
  }

  observe(event: FleetEvent): void {
    if (event.type === "removed") this.#firstReads.delete(event.serial);
    if (event.type === "connection") this.#firstReads.delete(event.status.serial);
    // Not at the connection itself, so that the state is read first.
    if (event.type !== "state" || this.#firstReads.has(event.status.serial)) return;
    const served = this.#options.fleet.get(event.status.serial);
    if (served) this.#read(served);
  }

  #learn(serial: string, settings: LockSettings): void {
    const known = this.#shelf.get(serial);
    if (isDeepStrictEqual(known?.settings, settings)) return;
    this.#shelf.set(serial, { ...known, settings });
    if (known?.settings) this.#options.onSettingsChanged(serial);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#timer);
    await Promise.all(this.#reading.values());
  }

  #rereadAll(): void {
    for (const served of this.#options.fleet.list()) this.#read(served);
  }

  /** Never rejects. */
  #read(served: ServedLock): Promise<void> {
    const { serial } = served.enrolled;
    if (!served.lock.status.connected) return Promise.resolve();
    const reading = this.#reading.get(serial) ?? this.#ask(served).catch((error) => {
      if (error instanceof LockError && !served.lock.status.connected || this.#options.signal.aborted) return;
      this.#options.log("warn", "Could not read a lock's settings or version", { serial, error: messageOf(error) });
    }).finally(() => this.#reading.delete(serial));
    this.#reading.set(serial, reading);
    return reading;
  }

  async #ask({ enrolled: { serial }, lock }: ServedLock): Promise<void> {
    const { home, signal } = this.#options;
    // With no Bridge token nobody would look, so the lock's battery is spared.
    if (clients(home).length === 0) return;
    if (this.#firstReads.has(serial)) return this.#learn(serial, await lock.settings({ signal }));
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#firstReads.set(serial, promise);
    try {
      this.#learn(serial, await lock.settings({ signal }));
      const firmware = await lock.firmware({ signal });
      this.#shelf.set(serial, { ...this.#shelf.get(serial), firmware });
    } finally {
      resolve();
    }
  }
}
