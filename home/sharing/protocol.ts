// How a process asks the owner of a link to run a call: one connection a call.
//
// The owner greets with the status, and the client sends one request. A request may have lain unread while the owner
// was suspended, so the owner runs it only once the client has promptly confirmed it. Closing the client's side cancels
// the call. On a stream of events, the owner's heartbeats show that no news is good news.
import { join } from "node:path";
import type { CalibrationStep, CallOptions, Lock, LockStatus, Move, Progress } from "../../lock/mod.ts";

export type MoveRequest = {
  readonly method: Move;
  readonly force?: boolean;
  readonly by?: string;
  readonly client?: string;
  readonly latchWaitMs?: number;
};

export type Request =
  | MoveRequest
  | { readonly method: "calibrate"; readonly step: CalibrationStep }
  | { readonly method: "refresh" | "settings" | "firmware" };

export type StreamRequest = { readonly method: "events" | "drainLog" };

/** A client of release 0.1.0 confirms nothing, and gives its deadline by the wall clock, as `endsAt`. */
export type Envelope = (Request | StreamRequest) & {
  readonly timeoutMs?: number;
  readonly confirms?: true;
  readonly endsAt?: number;
};

/** The client still wants its call, and has this much time left. */
export interface Confirmation {
  readonly timeoutMs: number;
}

export const HEARTBEAT_MS = 2000;

export interface Answer {
  /** In the greeting. An owner of release 0.1.0 gives none: it asks for no confirmation and sends no heartbeat. */
  readonly version?: 2;
  readonly confirm?: true;
  readonly heartbeat?: true;
  readonly status?: LockStatus;
  readonly progress?: Progress;
  readonly item?: unknown;
  readonly result?: unknown;
  readonly error?: {
    readonly name: string;
    readonly code?: string;
    readonly message: string;
    readonly result?: number;
  };
}

/** The connection ended before the owner could have begun the call, so it is safe to ask again. */
export class NotDelivered extends Error {}

/** `folder` is the home, or one of its runtime folders if the home cannot take a socket. */
export function socketPath(folder: string, serial: string): string {
  return join(folder, `${serial}.sock`);
}

export function isMove(request: Request): request is MoveRequest {
  return ["lock", "unlock", "open", "pull"].includes(request.method);
}

export function perform(lock: Lock, request: Request, options: CallOptions): Promise<unknown> {
  if (isMove(request)) {
    const { force, by, client, latchWaitMs } = request;
    return lock[request.method]({ ...options, force, by, client, latchWaitMs });
  }
  switch (request.method) {
    case "calibrate":
      return lock.calibrate(request.step, options);
    case "refresh":
    case "settings":
    case "firmware":
      return lock[request.method](options);
    default:
      return Promise.reject(new TypeError("The process that owns the link does not know this call. Update it."));
  }
}
