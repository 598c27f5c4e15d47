/** Runs a task while anyone wants it, and for a while after. A new run starts only when the last has ended. */
export class RefCountedTask {
  #holders = 0;
  #running: AbortController | undefined;
  #ended: Promise<void> = Promise.resolve();
  #linger: ReturnType<typeof setTimeout> | undefined;
  #closed = false;

  /** `task` runs until its signal aborts, and never rejects. `lingerMs` is asked when the last holder lets go. */
  constructor(
    private readonly task: (signal: AbortSignal) => Promise<void>,
    private readonly lingerMs: () => number,
  ) {}

  /** Wants the task until the result is disposed. */
  hold(): Disposable {
    this.#holders++;
    clearTimeout(this.#linger);
    if (!this.#running && !this.#closed) {
      const { signal } = this.#running = new AbortController();
      this.#ended = this.#ended.then(() => signal.aborted ? undefined : this.task(signal));
    }
    let held = true;
    return {
      [Symbol.dispose]: () => {
        if (held && --this.#holders === 0 && this.#running) this.#letGo();
        held = false;
      },
    };
  }

  /** Stops the task for good. */
  close(): Promise<void> {
    this.#closed = true;
    this.#stop();
    return this.#ended;
  }

  #letGo(): void {
    const ms = this.lingerMs();
    if (ms > 0) this.#linger = setTimeout(() => this.#stop(), ms);
    else this.#stop();
  }

  #stop(): void {
    clearTimeout(this.#linger);
    this.#running?.abort();
    this.#running = undefined;
  }
}
