// Problem documents: RFC 9457.
import type { LockErrorCode } from "../../lock/mod.ts";

type Kind = readonly [status: number, title: string];

/** Whatever may have moved the bolt is a 409, because clients and proxies repeat a 5xx by themselves. */
const LOCK_PROBLEMS: Record<LockErrorCode, Kind> = {
  "jammed": [409, "The lock jammed"],
  "motor-timeout": [409, "The motor gave up"],
  "outcome-unknown": [409, "The outcome is unknown"],
  "busy": [409, "The lock is busy"],
  "not-calibrated": [409, "The lock is not calibrated"],
  "no-spring": [409, "The latch cannot be pulled"],
  "no-permission": [409, "The lock does not allow this now"],
  "refused": [409, "The lock declined"],
  "queue-full": [429, "Too many moves are waiting"],
  "impostor": [502, "The lock could not prove itself"],
  "certificate": [502, "The lock refused the certificate"],
  "no-time": [502, "The lock lost its clock"],
  "factory-reset": [502, "The lock was reset"],
  "protocol": [502, "The lock cannot be understood"],
  "unreachable": [503, "The lock is unreachable"],
  "radio": [503, "Bluetooth is not available"],
  "in-use": [503, "Another process has the lock"],
  "cancelled": [503, "The move was cancelled"],
  "expired": [504, "The move's deadline passed"],
};

export const PROBLEMS = {
  "bad-request": [400, "The request is not valid"],
  "unauthorized": [401, "Sign in first"],
  "forbidden": [403, "This credential may not do that"],
  "cross-site": [403, "Pages on other sites may not do that"],
  "not-started": [403, "The access has not begun"],
  "outside-hours": [403, "This is outside the credential's hours"],
  "used-up": [403, "The credential has no uses left"],
  "clock-untrusted": [403, "The gateway's clock cannot be trusted"],
  "not-found": [404, "There is no such thing"],
  "method-not-allowed": [405, "That method does not apply"],
  "exists": [409, "That name is taken"],
  "repeat": [409, "That was taken for a retry"],
  "superseded": [409, "A newer request asked for the opposite"],
  "too-large": [413, "The body is too large"],
  "key-reused": [422, "That Idempotency-Key belongs to another request"],
  "throttled": [429, "Too many failed sign-ins"],
  "too-many": [429, "A limit was reached"],
  "internal": [500, "The gateway failed"],
  "not-served": [503, "This gateway has let go of the lock"],
  "unavailable": [503, "The gateway cannot do that now"],
  ...LOCK_PROBLEMS,
} as const satisfies Record<string, Kind>;

export const LINK_IS_GONE = "This link has been used, has expired or was withdrawn. Ask for a new one.";

export type ProblemCode = keyof typeof PROBLEMS;

/** A status and a JSON body. */
export interface Answer {
  readonly status: number;
  readonly body: unknown;
}

/** Thrown anywhere under a route, and turned into a response by the app's one error handler. */
export class Problem extends Error {
  override readonly name = "Problem";
  readonly code: ProblemCode;
  readonly headers: Readonly<Record<string, string>>;

  constructor(code: ProblemCode, detail: string, headers: Record<string, string> = {}) {
    super(detail);
    this.code = code;
    this.headers = headers;
  }

  /** The problem for a refusal or failure that has a code of its own. */
  static from({ code, message, retryAfter }: { code: ProblemCode; message: string; retryAfter?: number }): Problem {
    return new Problem(code, message, retryAfter === undefined ? {} : { "Retry-After": String(retryAfter) });
  }

  get answer(): Answer {
    const { code, message: detail } = this;
    const [status, title] = PROBLEMS[code];
    return { status, body: { type: `urn:latchkey:problem:${code}`, title, status, detail, code } };
  }
}

export function respond({ status, body }: Answer, headers?: Readonly<Record<string, string>>): Response {
  return new Response(JSON.stringify(body), {
    status,
    headers: {
      "Content-Type": status < 400 ? "application/json" : "application/problem+json",
      "Cache-Control": "no-store",
      ...(status === 429 ? { "Retry-After": "5" } : undefined),
      ...headers,
    },
  });
}

export function noContent(): Response {
  return new Response(null, { status: 204 });
}

export function json(body: unknown): Response {
  return respond({ status: 200, body });
}
