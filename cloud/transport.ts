import { abortable, sleep } from "../internal/wait.ts";
import type { Authorizer } from "./authorizer.ts";
import { type CloudCallOptions, deadline } from "./deadline.ts";
import { CloudError, hasCode } from "./errors.ts";
import { exchange, type Fetch, quote, type Reply } from "./http.ts";
import { RateLimitPause } from "./rate_limit_pause.ts";
import { type Expectation, readReply } from "./reply.ts";

const BACK_OFF_MS = [250, 750];
const MAX_REDIRECTS = 3;

type QueryValue = string | number | boolean;

export interface Call<T> extends Expectation<T> {
  /** Left out for a read. Only reads are ever repeated. */
  readonly method?: "POST" | "PUT" | "PATCH" | "DELETE";
  readonly path: string;
  readonly query?: Readonly<Record<string, QueryValue | readonly QueryValue[] | undefined>>;
  readonly body?: unknown;
  /** A part of the body that no error may quote. */
  readonly secret?: string;
  /** For a move. Told true when the request leaves, and false when the reply says that it was not carried out. */
  readonly onFlight?: (mayHaveRun: boolean) => void;
}

export interface TransportSettings {
  readonly url: string;
  readonly timeoutMs: number;
  readonly fetch: Fetch;
  readonly authorizer: Authorizer;
  readonly trace: ((line: string) => void) | undefined;
}

/** Carries calls: credential, deadline, retries and `Retry-After`. */
export class Transport {
  readonly #settings: TransportSettings;
  /** By path, because the list of locks has a limit of its own that must not hold up a certificate. */
  readonly #pauses = new Map<string, RateLimitPause>();

  constructor(settings: TransportSettings) {
    this.#settings = settings;
  }

  async send<T>(call: Call<T>, { signal, timeoutMs = this.#settings.timeoutMs }: CloudCallOptions = {}): Promise<T> {
    using scope = deadline(timeoutMs, signal);
    const end = performance.now() + timeoutMs;
    for (let attempt = 0;; attempt++) {
      await this.#awaitPause(call.path, end, scope.signal);
      try {
        return await this.#authorized(call, scope.signal);
      } catch (error) {
        if (!hasCode(error, "unreachable", "server", "rate-limited")) throw error;
        if (error.retryAfterMs) this.#pauses.set(call.path, new RateLimitPause(error, error.retryAfterMs));
        const backOff = BACK_OFF_MS[attempt];
        if (call.method || backOff === undefined) throw error;
        const wait = Math.max(error.retryAfterMs ?? 0, backOff * (1 + Math.random() / 2));
        if (performance.now() + wait >= end) throw error;
        await sleep(wait, scope.signal);
      }
    }
  }

  /** Sits out an earlier `Retry-After`, or fails at once if it outlasts the deadline. */
  async #awaitPause(path: string, end: number, signal: AbortSignal): Promise<void> {
    for (const [paused, { remainingMs }] of this.#pauses) if (remainingMs === 0) this.#pauses.delete(paused);
    const pause = this.#pauses.get(path);
    if (!pause) return;
    const retryAfterMs = pause.remainingMs;
    if (performance.now() + retryAfterMs < end) return await abortable(pause.ended, signal);
    const { code, status, correlationId } = pause.cause;
    const message = `The cloud asked for a pause. Try again in ${Math.ceil(retryAfterMs / 1000)} s.`;
    throw new CloudError(code, message, { status, correlationId, retryAfterMs });
  }

  async #authorized<T>(call: Call<T>, signal: AbortSignal): Promise<T> {
    const { authorizer } = this.#settings;
    const authorization = await authorizer.authorize(signal);
    let { secret } = authorization;
    let reply = await this.#request(call, secret, signal);
    // A 401 means "not run", so even a move may be sent again with a new token.
    if (reply.status === 401 && authorization.replace) {
      secret = await authorization.replace();
      reply = await this.#request(call, secret, signal);
    }
    return readReply(reply, call, [secret, call.secret]);
  }

  async #request(call: Call<unknown>, secret: string, signal: AbortSignal): Promise<Reply> {
    const { fetch, trace, authorizer } = this.#settings;
    const method = call.method ?? "GET";
    const headers = new Headers({ accept: "application/json", authorization: `${authorizer.scheme} ${secret}` });
    if (method !== "GET" && method !== "DELETE") headers.set("content-type", "application/json");
    // No runtime can replay a stream, so a move leaves once even through a `fetch` that the caller gave.
    const content = call.onFlight ? { body: new Blob().stream(), duplex: "half" } : { body: JSON.stringify(call.body) };

    let url = this.#url(call);
    for (let redirects = 0;; redirects++) {
      signal.throwIfAborted();
      call.onFlight?.(true);
      const reply = await exchange(fetch, url.href, { method, headers, signal, ...content });
      if (reply.status >= 400 && reply.status < 500 && reply.status !== 408) call.onFlight?.(false);
      const correlationId = quote(reply.headers.get("x-correlation-id") ?? "");
      trace?.(`cloud ${method} ${url.pathname} ${reply.status} ${correlationId}`.trimEnd());
      const location = [301, 302, 303, 307, 308].includes(reply.status) ? reply.headers.get("location") : null;
      const next = location === null ? null : URL.parse(location, url.href);
      if (call.method || next?.origin !== url.origin || redirects === MAX_REDIRECTS) return reply;
      url = next;
    }
  }

  #url({ path, query = {} }: Call<unknown>): URL {
    const url = new URL(this.#settings.url + path);
    for (const [name, values] of Object.entries(query)) {
      for (const value of [values ?? []].flat()) url.searchParams.append(name, String(value));
    }
    return url;
  }
}
