import { type ApiRequest, error, Refusal, type Route, type SimReply } from "./route.ts";
import type { SimRateLimit, SimRequest } from "./types.ts";

/** Finds a request's route, checks its scope and runs it. */
export function dispatch(routes: readonly Route[], request: SimRequest, scopes: readonly string[]): SimReply {
  const target = `${request.method} ${request.path.replace(/\/$/, "")}`;
  for (const [pattern, scope, handle] of routes) {
    const match = new RegExp(`^${pattern.replaceAll("*", "([^/]+)")}$`, "i").exec(target);
    if (!match) continue;
    if (!scopes.includes(scope) && !scopes.includes(`${scope}Write`)) return { status: 403 };
    const sendsJson = String(request.headers["content-type"]).startsWith("application/json");
    if (["POST", "PUT", "PATCH"].includes(request.method) && !sendsJson) return error(415, "Unsupported media type.");
    const query = new URLSearchParams([...request.query].map(([name, value]) => [name.toLowerCase(), value]));
    try {
      return handle({ params: match.slice(1), query, body: bodyOf(request) });
    } catch (thrown) {
      if (thrown instanceof Refusal) return thrown.reply;
      throw thrown;
    }
  }
  return error(404, "No such route.");
}

function bodyOf({ body }: SimRequest): ApiRequest["body"] {
  try {
    return body === "" ? {} : { ...JSON.parse(body) };
  } catch {
    throw new Refusal(400, "The body is not JSON.");
  }
}

/** Counts requests in fixed windows. */
export class Meter {
  #start = -Infinity;
  #count = 0;

  /** Counts one request, and gives a 429 if it is one too many. */
  take({ requests, windowMs }: SimRateLimit): SimReply | undefined {
    const now = Date.now();
    if (now >= this.#start + windowMs) [this.#start, this.#count] = [now, 0];
    if (++this.#count <= requests) return undefined;
    const seconds = Math.ceil((this.#start + windowMs - now) / 1000);
    return { status: 429, headers: { "retry-after": String(seconds) }, body: "API calls quota exceeded." };
  }
}
