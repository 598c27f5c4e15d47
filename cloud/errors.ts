/**
 * Why a call to the cloud failed. After a move, only `outcome-unknown` leaves open what the lock did.
 *
 * | Code | Meaning |
 * |---|---|
 * | `invalid` | An argument is wrong. Nothing was sent |
 * | `unauthorized` | The cloud does not accept the credential |
 * | `signed-out` | There are no tokens, or they can no longer be refreshed |
 * | `forbidden` | The credential lacks a scope, or the user a right |
 * | `not-found` | No such lock, device, key, PIN or share |
 * | `refused` | The cloud or the lock declined for another reason |
 * | `rate-limited` | Too many requests; see `retryAfterMs` |
 * | `unreachable` | No connection, or it broke |
 * | `timeout` | The deadline passed |
 * | `server` | The cloud failed |
 * | `bad-reply` | The reply is not what the API sends: HTML, empty, too large, or a redirect elsewhere |
 * | `offline` | No Bridge connects the lock to the cloud |
 * | `jammed` | The bolt or the latch met an obstacle, or the motor gave up |
 * | `not-moved` | The lock did not do it, or would not: it is busy, updating or not calibrated, or its spring is off |
 * | `outcome-unknown` | The move may have run. Look at the door before you repeat it |
 * | `sign-in-denied` | The user or the server said no |
 * | `sign-in-failed` | The sign-in server reported an error |
 * | `wrong-state` | The answer belongs to another sign-in, and was not redeemed |
 */
export type CloudErrorCode =
  | "invalid"
  | "unauthorized"
  | "signed-out"
  | "forbidden"
  | "not-found"
  | "refused"
  | "rate-limited"
  | "unreachable"
  | "timeout"
  | "server"
  | "bad-reply"
  | "offline"
  | "jammed"
  | "not-moved"
  | "outcome-unknown"
  | "sign-in-denied"
  | "sign-in-failed"
  | "wrong-state";

/** What is known of the reply behind a {@linkcode CloudError}. */
export interface CloudErrorOptions extends ErrorOptions {
  /** The HTTP status. */
  readonly status?: number;
  /** The `X-Correlation-ID` header. */
  readonly correlationId?: string;
  /** The wait that `Retry-After` asks for. */
  readonly retryAfterMs?: number;
}

/** A failed call to the cloud. The message names the cause and the cure, and holds no secret. */
export class CloudError extends Error {
  /** Always `"CloudError"`. */
  override readonly name = "CloudError";
  /** The cause, for programs. */
  readonly code: CloudErrorCode;
  /** The HTTP status, when there was a reply. */
  readonly status: number | undefined;
  /** The id by which Tedee's support finds the request. */
  readonly correlationId: string | undefined;
  /** How long the cloud asked to be left alone. */
  readonly retryAfterMs: number | undefined;

  /** Makes an error with a stable code. */
  constructor(code: CloudErrorCode, message: string, options: CloudErrorOptions = {}) {
    super(message, options);
    this.code = code;
    this.status = options.status;
    this.correlationId = options.correlationId;
    this.retryAfterMs = options.retryAfterMs;
  }
}

/** Whether `error` is a {@linkcode CloudError} with one of these codes. */
export function hasCode(error: unknown, ...codes: CloudErrorCode[]): error is CloudError {
  return error instanceof CloudError && codes.includes(error.code);
}
