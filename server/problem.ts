// Problem documents: RFC 9457.
import type { LockErrorCode } from "../lock/mod.ts";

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
  "not-found": [404, "There is no such thing"],
  "method-not-allowed": [405, "That method does not apply"],
  "too-large": [413, "The body is too large"],
  "key-reused": [422, "That Idempotency-Key belongs to another request"],
  "throttled": [429, "Too many failed sign-ins"],
  "too-many": [429, "A limit was reached"],
  "internal": [500, "The gateway failed"],
  "not-served": [503, "This gateway has let go of the lock"],
  "unavailable": [503, "The gateway cannot do that now"],
  "key-not-stored": [507, "The Idempotency-Key cannot be stored"],
  ...LOCK_PROBLEMS,
} as const satisfies Record<string, Kind>;

export type ProblemCode = keyof typeof PROBLEMS;

/** A status and a JSON body, in a form that can be stored. */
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

export function json(body: unknown): Response {
  return respond({ status: 200, body });
}
