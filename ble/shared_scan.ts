import { onAbort } from "../internal/wait.ts";
import type { Advert } from "./radio.ts";

/** The switch of one real scan. Calls never overlap. */
export interface Scanner {
  start(): Promise<void>;
  stop(): Promise<void>;
}

interface Listener {
  readonly onAdvert: (advert: Advert) => void;
  readonly reject: (error: unknown) => void;
}

/** Serves any number of overlapping scans from one real one. */
export class SharedScan {
  readonly #scanner: Scanner;
  readonly #listeners = new Set<Listener>();
  #switching: Promise<void> = Promise.resolve();
  #running = false;
  #heardAny = false;
  #needsRestart = false;
  #failures = 0;

  constructor(scanner: Scanner) {
    this.#scanner = scanner;
  }

  /** Whether anyone listens. */
  get wanted(): boolean {
    return this.#listeners.size > 0;
  }

  /** Resolves once the real scan has caught up with its listeners. */
  get settled(): Promise<void> {
    return this.#switching;
  }

  /** As `Radio.scan`. */
  async listen(onAdvert: (advert: Advert) => void, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return;
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const listener = { onAdvert, reject };
    this.#listeners.add(listener);
    // A stack may report a device only once a scan, so a newcomer would miss whatever has been heard.
    this.#needsRestart ||= this.#heardAny;
    this.#catchUp();
    const forget = onAbort(signal, () => {
      this.#listeners.delete(listener);
      resolve();
    });
    try {
      await promise;
    } finally {
      forget();
      this.#catchUp();
    }
  }

  /** Has the real scan start afresh, if only for a moment. */
  async restart(): Promise<void> {
    const moment = new AbortController();
    this.#needsRestart = true;
    const listening = this.listen(() => {}, moment.signal).catch(() => {});
    await this.settled;
    moment.abort();
    await listening;
  }

  /** Hands an advert to every listener. One that throws ends only its own scan. */
  report(advert: Advert): void {
    this.#heardAny = true;
    for (const listener of this.#listeners) {
      try {
        listener.onAdvert(advert);
      } catch (error) {
        this.#listeners.delete(listener);
        listener.reject(error);
      }
    }
  }

  /** Rejects every scan. */
  fail(error: unknown): void {
    for (const listener of this.#listeners) listener.reject(error);
    this.#listeners.clear();
    this.#failures++;
    this.#needsRestart = true;
    this.#catchUp();
  }

  #catchUp(): void {
    this.#switching = this.#switching.then(async () => {
      if (this.#running && (this.#needsRestart || !this.wanted)) {
        this.#running = false;
        // A failure to stop harms nobody, and the next start reports what is wrong.
        await this.#scanner.stop().catch(() => {});
      }
      if (this.#running || !this.wanted) return;
      this.#needsRestart = this.#heardAny = false;
      const failures = this.#failures;
      try {
        await this.#scanner.start();
        this.#running = true;
      } catch (error) {
        // If the listeners have been told already, those that came since deserve a try of their own.
        if (this.#failures === failures) this.fail(error);
      }
    });
  }
}
