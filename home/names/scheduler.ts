const MINUTE_MS = 60_000;
/** Time for an entry to reach the cloud through a Bridge. */
const SOON_MS = 30_000;
const USUAL_MS = 360 * MINUTE_MS;
const SAME_LOCK_GAP_MS = 10 * MINUTE_MS;
/** However many locks there are, names must leave most of the account's 700 requests an hour to certificates. */
const ANY_LOCK_GAP_MS = 2 * MINUTE_MS;

/** Decides when each lock's names are learnt in the background, by the steady clock. It keeps no process alive. */
export class LearningScheduler {
  readonly #locks = new Map<string, { dueAt: number; ranAt: number }>();
  #restUntil = -Infinity;
  #timer: NodeJS.Timeout | undefined;
  #state: "waiting" | "learning" | "stopped" = "waiting";

  constructor(private readonly learn: (serial: string) => Promise<unknown>) {}

  /** Takes a lock on, if it is new. `soon` brings its next round forward. */
  follow(serial: string, soon: boolean): void {
    const known = this.#locks.get(serial);
    if (known && !soon) return;
    const { dueAt = Infinity, ranAt = -Infinity } = known ?? {};
    const earliest = Math.max(performance.now() + SOON_MS, ranAt + SAME_LOCK_GAP_MS);
    this.#locks.set(serial, { dueAt: Math.min(dueAt, earliest), ranAt });
    this.#plan();
  }

  stop(): void {
    this.#state = "stopped";
    clearTimeout(this.#timer);
  }

  #plan(): void {
    if (this.#state !== "waiting") return;
    const [serial, { dueAt }] = [...this.#locks].reduce((a, b) => b[1].dueAt < a[1].dueAt ? b : a);
    clearTimeout(this.#timer);
    const waitMs = Math.max(dueAt, this.#restUntil) - performance.now();
    this.#timer = setTimeout(() => this.#run(serial), Math.max(waitMs, 0)).unref();
  }

  async #run(serial: string): Promise<void> {
    this.#state = "learning";
    this.#locks.set(serial, { dueAt: performance.now() + USUAL_MS, ranAt: performance.now() });
    // Names are a nicety, so a round that fails just waits for the next.
    await this.learn(serial).catch(() => {});
    this.#restUntil = performance.now() + ANY_LOCK_GAP_MS;
    if (this.#state === "learning") this.#state = "waiting";
    this.#plan();
  }
}
