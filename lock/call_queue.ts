import { Changes } from "../internal/changes.ts";
import { LockError } from "./errors.ts";

const MAX_WAITING = 16;

/** Runs a lock's calls one at a time, first come first served (door rule 7). */
export class CallQueue {
  readonly #line: object[] = [];
  readonly #changes = new Changes();

  get free(): boolean {
    return this.#line.length === 0;
  }

  /** Waits for a turn, which lasts until the result is disposed. */
  async take(signal: AbortSignal): Promise<Disposable> {
    if (this.#line.length > MAX_WAITING) {
      throw new LockError(
        "queue-full",
        `${MAX_WAITING} calls are waiting for this lock. Try again when they are done.`,
      );
    }
    const turn = {
      [Symbol.dispose]: () => {
        this.#line.splice(this.#line.indexOf(turn), 1);
        this.#changes.notify();
      },
    };
    this.#line.push(turn);
    try {
      await this.#changes.until(() => this.#line[0] === turn, signal);
      return turn;
    } catch (error) {
      turn[Symbol.dispose]();
      throw error;
    }
  }

  async whenFree(signal?: AbortSignal): Promise<void> {
    while (!this.free) await this.#changes.next(signal);
  }
}
