/** After a longer pause of the whole process, a command that waited in a socket is too old to obey. */
const MAX_PAUSE_MS = 10_000;
/** Time enough to read all that waited. */
const WAKING_MS = 2_000;

/** Notices when the process has stood still, as in a paused container, since a command does not say when it was sent. */
export class Pauses implements Disposable {
  readonly #now: () => number;
  readonly #onPause: () => void;
  readonly #ticking = setInterval(() => this.justWoke(), 1000).unref();
  #awakeAt: number;
  #wokeAt = -Infinity;

  constructor(now: () => number, onPause: () => void = () => {}) {
    this.#now = now;
    this.#onPause = onPause;
    this.#awakeAt = now();
  }

  /** Looks afresh, because after a pause a socket may be read before any timer runs. */
  justWoke(): boolean {
    const now = this.#now();
    const paused = now - this.#awakeAt > MAX_PAUSE_MS;
    this.#awakeAt = now;
    if (paused) {
      this.#wokeAt = now;
      this.#onPause();
    }
    return now - this.#wokeAt < WAKING_MS;
  }

  [Symbol.dispose](): void {
    clearInterval(this.#ticking);
  }
}
