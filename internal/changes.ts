import { onAbort } from "./wait.ts";

/** Lets a loop sleep until something it looks at may have changed. */
export class Changes {
  readonly #sleepers = new Set<() => void>();

  notify(): void {
    for (const wake of this.#sleepers) wake();
  }

  /** Resolves true at the next `notify`, or false after `ms`. Rejects with the signal's reason. */
  next(signal?: AbortSignal, ms?: number): Promise<boolean> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const end = (settle: () => void): void => {
        this.#sleepers.delete(wake);
        clearTimeout(timer);
        forget();
        settle();
      };
      const wake = (): void => end(() => resolve(true));
      const timer = ms === undefined ? undefined : setTimeout(() => end(() => resolve(false)), ms);
      const forget = onAbort(signal, () => end(() => reject(signal?.reason)));
      this.#sleepers.add(wake);
    });
  }

  /** Waits until `look` gives a truthy value, and gives that. It looks before it heeds the signal. */
  async until<T>(look: () => T | undefined | null | false, signal?: AbortSignal): Promise<T> {
    for (;;) {
      const found = look();
      if (found) return found;
      await this.next(signal);
    }
  }
}
