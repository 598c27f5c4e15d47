/** Resolves after `ms`, or rejects with the signal's reason. Leaves no timer behind. */
export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  const timer = setTimeout(resolve, ms);
  try {
    await abortable(promise, signal);
  } finally {
    clearTimeout(timer);
  }
}

/** Stops waiting for `work` when the signal aborts. The work itself goes on, and its failure is then dropped. */
export function abortable<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const forget = onAbort(signal, () => reject(signal.reason));
    work.then(resolve, reject).finally(forget);
  });
}

/** Waits for `work`, but for `ms` at most, and says whether it succeeded in that time. It never rejects. */
export async function succeedsWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  using patience = new Scope().timeout(ms, () => null);
  return await abortable(work, patience.signal).then(() => true, () => false);
}

/** Calls `listener` when the signal aborts, at once if it has. Returns the way to stop listening. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (signal?.aborted) listener();
  else signal?.addEventListener("abort", listener, { once: true });
  return () => signal?.removeEventListener("abort", listener);
}

/**
 * A signal that follows its parents and, if asked, a timer. Unlike `AbortSignal.any` and `AbortSignal.timeout`, it
 * lets go of both when disposed, so a parent that lives for weeks collects nothing, and a fake clock can drive it.
 */
export class Scope implements Disposable {
  readonly #controller = new AbortController();
  readonly #cleanups: (() => void)[];
  readonly signal: AbortSignal = this.#controller.signal;

  constructor(...parents: readonly (AbortSignal | undefined)[]) {
    this.#cleanups = parents.map((parent) => onAbort(parent, () => this.abort(parent?.reason)));
  }

  /** Aborts with `reason()` after `ms`. */
  timeout(ms: number, reason: () => unknown): this {
    const timer = setTimeout(() => this.abort(reason()), ms);
    this.#cleanups.push(() => clearTimeout(timer));
    return this;
  }

  abort(reason?: unknown): void {
    this.#controller.abort(reason);
  }

  /** Detaches without aborting. */
  [Symbol.dispose](): void {
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
  }
}
