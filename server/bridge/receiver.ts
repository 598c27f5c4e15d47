import { Scope } from "../../internal/wait.ts";
import type { Callback } from "./callbacks.ts";

const ANSWER_MS = 5_000;
const MAX_WAITING = 100;
const CATCH_UP_MS = { first: 2_000, longest: 60_000 };

/** A webhook's content. */
export interface BridgeEvent {
  readonly event: string;
  readonly timestamp: string;
  readonly data: Readonly<Record<string, string | number>>;
}

export interface ReceiverOptions {
  /** Whether the callback's token is still valid. It is asked before each request. */
  readonly wanted: () => boolean;
  /** Events that tell how things stand now. */
  readonly present: () => BridgeEvent[];
  /** Told after each request what is wrong, or null. */
  readonly report: (problem: string | null) => void;
}

/** The request that carries an event to a callback. */
export function webhook({ url, method, headers: given }: Callback, content: BridgeEvent): Request {
  const headers = new Headers(given.flatMap((header) => Object.entries(header)));
  if (method === "POST") {
    headers.set("Content-Type", "application/json");
    return new Request(url, { method, headers, body: JSON.stringify(content), redirect: "manual" });
  }
  const pairs = Object.entries({ event: content.event, timestamp: content.timestamp, ...content.data })
    .map(([key, value]) => `${key}=${encodeURIComponent(value).replaceAll("%3A", ":")}`);
  const target = new URL(url);
  if (method === "GET") target.search = [target.search.slice(1), ...pairs].filter(Boolean).join("&");
  else target.pathname = [target.pathname.replace(/\/$/, ""), ...pairs].join("/");
  return new Request(target, { headers, redirect: "manual" });
}

/** One callback's own queue, so that its events come in order and its trouble delays nobody else. */
export class Receiver implements Disposable {
  readonly callback: Callback;
  readonly #options: ReceiverOptions;
  readonly #stop = new AbortController();
  readonly #waiting: BridgeEvent[] = [];
  #sending = false;
  #catchUp: ReturnType<typeof setTimeout> | undefined;
  #catchUpMs = CATCH_UP_MS.first;

  constructor(callback: Callback, options: ReceiverOptions) {
    this.callback = callback;
    this.#options = options;
  }

  send(event: BridgeEvent): void {
    if (this.#waiting.push(event) > MAX_WAITING) {
      this.#waiting.shift();
      this.#missed();
    }
    if (!this.#sending) this.#drain();
  }

  [Symbol.dispose](): void {
    this.#stop.abort();
    clearTimeout(this.#catchUp);
  }

  async #drain(): Promise<void> {
    this.#sending = true;
    for (let event; !this.#stop.signal.aborted && (event = this.#waiting.shift());) {
      if (!this.#options.wanted()) continue;
      const problem = await this.#deliver(event);
      if (!this.#stop.signal.aborted) this.#options.report(problem);
    }
    this.#sending = false;
  }

  /** The problem is put in our own words, since a runtime's would quote the URL and its secrets. */
  async #deliver(content: BridgeEvent): Promise<string | null> {
    using scope = new Scope(this.#stop.signal).timeout(ANSWER_MS, () => new Error("No answer"));
    try {
      const { ok, status, body } = await fetch(webhook(this.callback, content), { signal: scope.signal });
      await body?.cancel().catch(() => {});
      if (this.#catchUp === undefined) this.#catchUpMs = CATCH_UP_MS.first;
      // Homebridge does not know this event, and says so.
      if (ok || status === 400 && content.event === "device-battery-stop-charging") return null;
      return `answered ${status}${status >= 300 && status < 400 ? ", a redirect, which is not followed" : ""}`;
    } catch {
      this.#missed();
      return scope.signal.aborted ? `gave no answer in ${ANSWER_MS / 1000} s` : "could not be reached";
    }
  }

  /** An old event is never sent again. But a client that does not poll must not go on showing "locked". */
  #missed(): void {
    if (this.#catchUp !== undefined || this.#stop.signal.aborted) return;
    this.#catchUp = setTimeout(() => {
      this.#catchUp = undefined;
      if (this.#sending) this.#missed();
      else for (const event of this.#options.present()) this.send(event);
    }, this.#catchUpMs);
    this.#catchUpMs = Math.min(this.#catchUpMs * 2, CATCH_UP_MS.longest);
  }
}
