import { HTTPException } from "hono/http-exception";

type Status = 200 | 204 | 400 | 401 | 403 | 404 | 405 | 406 | 409 | 413 | 429 | 500 | 503;

/** A reply as the Bridge gives it. Even a 204 is typed as JSON, or Home Assistant's client throws. */
export function reply(status: Status, value?: unknown, headers: Record<string, string> = {}): Response {
  const body = value === undefined ? null : new TextEncoder().encode(JSON.stringify(value));
  return new Response(body, {
    status,
    headers: {
      "Content-Type": "application/json",
      ...(body && { "Content-Length": String(body.length) }),
      "Date": new Date().toUTCString(),
      "Server": "Tedee",
      "Cache-Control": "no-store",
      "X-Content-Type-Options": "nosniff",
      ...headers,
    },
  });
}

/** An error reply, to be thrown. `code` is the lock's result byte. */
export function problem(
  status: Exclude<Status, 200 | 204>,
  description: string,
  { code, retryAfter }: { readonly code?: number; readonly retryAfter?: number } = {},
): HTTPException {
  const headers = retryAfter === undefined ? undefined : { "Retry-After": String(retryAfter) };
  const res = reply(status, { "error-description": description, "error-code": code }, headers);
  return new HTTPException(status, { res, message: description });
}
