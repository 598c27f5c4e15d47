// Requests to the gateway.
import type { Move } from "./types.ts";

/** Every address is relative to this, since a proxy may serve the page under a path. */
export const BASE: string = location.origin + location.pathname.replace(/\/?$/, "/");

const ANSWER_MS = 12_000;
/** The gateway's deadline for a move is 30 s. */
const MOVE_MS = 45_000;
const DOWNLOAD_MS = 120_000;

/** The gateway's own "no", as opposed to a failure on the way. */
export class Refusal extends Error {
  constructor(readonly status: number, readonly code: string, detail: string) {
    super(detail);
  }
}

export function isUnauthorized(error: unknown): boolean {
  return error instanceof Refusal && error.status === 401;
}

/** What went wrong, as a sentence. */
export function explain(error: unknown): string {
  return error instanceof Refusal ? error.message : "No connection to the gateway.";
}

export function lockPath(serial: string): string {
  return `api/locks/${encodeURIComponent(serial)}`;
}

/** Leaves out the empty values. */
export function withQuery(path: string, query: Readonly<Record<string, string>>): string {
  return `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value !== ""))}`;
}

interface Options {
  readonly body?: object;
  readonly headers?: Readonly<Record<string, string>>;
  readonly signal?: AbortSignal;
}

/** The gateway, as one credential sees it. No request is repeated after a failure on the way. */
export class Api {
  /** `secret` is null where something in front of the gateway signs the requests, as Home Assistant does. */
  constructor(readonly secret: string | null) {}

  async request(method: string, path: string, { body, headers, signal }: Options = {}): Promise<Response> {
    const response = await fetch(BASE + path, {
      method,
      signal: signal ?? AbortSignal.timeout(ANSWER_MS),
      cache: "no-store",
      // A sign-out must arrive even if the page is closed at once.
      keepalive: method === "DELETE",
      headers: {
        ...(this.secret !== null && { Authorization: `Bearer ${this.secret}` }),
        ...(body && { "Content-Type": "application/json" }),
        ...headers,
      },
      body: body && JSON.stringify(body),
    });
    if (response.ok) return response;
    if (!response.headers.get("Content-Type")?.startsWith("application/problem+json")) {
      throw new Error(`HTTP ${response.status}`);
    }
    const { code, detail }: { code: string; detail: string } = await response.json();
    throw new Refusal(response.status, code, detail);
  }

  async json<Answer>(method: string, path: string, options?: Options): Promise<Answer> {
    return (await this.request(method, path, options)).json();
  }

  async download(path: string): Promise<Blob> {
    return (await this.request("GET", path, { signal: AbortSignal.timeout(DOWNLOAD_MS) })).blob();
  }

  async move(serial: string, move: Move): Promise<void> {
    // A browser may send a request again by itself when a connection breaks, hence the key.
    const headers = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
    await this.request("POST", `${lockPath(serial)}/${move}`, { headers, signal: AbortSignal.timeout(MOVE_MS) });
  }
}
