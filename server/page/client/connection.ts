// Keeps up with the gateway: who the caller is, and what the locks report.
import { type Api, explain, isUnauthorized } from "./api.ts";
import { readEvents } from "./event_stream.ts";
import { has } from "./rights.ts";
import type { Caller, GatewayEvent } from "./types.ts";

const RETRY_MS = 2_000;
/** The longest that limited rights go unchecked, since the phone's clock need not agree with the gateway's. */
const RECHECK_MS = 30_000;

export interface ConnectionListener {
  onCaller(caller: Caller): void;
  onEvent(event: GatewayEvent): void;
  /** Nothing is known of the locks until the next snapshot. `cause` is given if something went wrong. */
  onLost(cause?: string): void;
  onUnauthorized(reason: string): void;
}

export class Connection {
  #attempt = new AbortController();
  #retry: number | undefined;
  #recheck: number | undefined;
  #asked = 0;

  constructor(private readonly api: Api, private readonly listener: ConnectionListener) {}

  /** Connects afresh, and again whenever the stream is lost. A hidden page stays disconnected. */
  async start(): Promise<void> {
    this.stop();
    if (document.hidden) return;
    const { signal } = this.#attempt = new AbortController();
    const began = performance.now();
    try {
      const caller = await this.#fetchCaller(signal);
      if (!has(caller, "status")) return;
      await readEvents(this.api, signal, (event) => this.listener.onEvent(event));
      // The gateway ends a stream when the caller's rights change, which is no cause for alarm.
      if (performance.now() - began > RETRY_MS) return void this.start();
      this.#retryLater();
    } catch (error) {
      if (signal.aborted) return;
      if (isUnauthorized(error)) this.listener.onUnauthorized(explain(error));
      else this.#retryLater(explain(error));
    }
  }

  stop(): void {
    this.#attempt.abort();
    clearTimeout(this.#retry);
    clearTimeout(this.#recheck);
    this.listener.onLost();
  }

  /** Asks again what the caller may do: a move may have spent a use, and hours begin and end. */
  async refreshCaller(): Promise<void> {
    const { signal } = this.#attempt;
    try {
      await this.#fetchCaller(signal);
    } catch {
      if (!signal.aborted) this.start();
    }
  }

  async #fetchCaller(signal: AbortSignal): Promise<Caller> {
    const asked = ++this.#asked;
    const caller = await this.api.json<Caller>("GET", "api/session");
    signal.throwIfAborted();
    if (asked !== this.#asked) return caller;
    this.listener.onCaller(caller);
    clearTimeout(this.#recheck);
    if (!has(caller, "status")) {
      this.#recheck = setTimeout(() => this.start(), RECHECK_MS);
    } else if (caller.access) {
      const changeAt = caller.access.nextAt ?? caller.access.until;
      const wait = changeAt === null ? RECHECK_MS : Date.parse(changeAt) - Date.now();
      this.#recheck = setTimeout(() => this.refreshCaller(), Math.min(Math.max(wait, RETRY_MS), RECHECK_MS));
    }
    return caller;
  }

  #retryLater(cause?: string): void {
    this.stop();
    this.listener.onLost(cause);
    this.#retry = setTimeout(() => this.start(), RETRY_MS);
  }
}
