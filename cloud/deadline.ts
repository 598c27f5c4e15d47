// How long a call may take, and how it is cancelled.
import { Scope } from "../internal/wait.ts";
import { whole } from "./check.ts";
import { CloudError } from "./errors.ts";

export const DEFAULT_TIMEOUT_MS = 15_000;
const MAX_TIMEOUT_MS = 600_000;

/** Options of every call. */
export interface CloudCallOptions {
  /** Cancels the call, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** The deadline, with retries and waits. Default: the client's; at most 600,000. */
  readonly timeoutMs?: number;
}

/** A signal that aborts with the caller's, or with a `timeout` error. */
export function deadline(timeoutMs: number, signal: AbortSignal | undefined, what = "The cloud did not answer"): Scope {
  whole("timeoutMs", timeoutMs, 1, MAX_TIMEOUT_MS);
  const message = `${what} within ${timeoutMs / 1000} s. Check the network, and try again.`;
  return new Scope(signal).timeout(timeoutMs, () => new CloudError("timeout", message));
}
