// How a process asks the owner of a link to run a call: one connection a call, one JSON object a line. The owner
// greets with the status, the borrower sends one request, and closing its side cancels the call.
import type { Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { CalibrationStep, CallOptions, Lock, LockStatus, Move, Progress } from "../../lock/mod.ts";

export type MoveRequest = { readonly method: Move; readonly force?: boolean; readonly by?: string };

export type Request =
  | MoveRequest
  | { readonly method: "calibrate"; readonly step: CalibrationStep }
  | { readonly method: "refresh" | "settings" | "firmware" };

export type StreamRequest = { readonly method: "events" | "drainLog" };

/** `endsAt` is by the wall clock, so that a request which lay unread expires too. */
export type Envelope = (Request | StreamRequest) & { readonly endsAt?: number; readonly timeoutMs?: number };

export interface Answer {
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

export function socketPath(folder: string, serial: string): string {
  return join(folder, `${serial}.sock`);
}

export function isMove(request: Request): request is MoveRequest {
  return ["lock", "unlock", "open", "pull"].includes(request.method);
}

export function perform(lock: Lock, request: Request, options: CallOptions): Promise<unknown> {
  if (isMove(request)) return lock[request.method]({ ...options, force: request.force, by: request.by });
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

export function send(socket: Socket, message: Envelope | Answer): void {
  if (socket.writable) socket.write(JSON.stringify(message) + "\n");
}

/** The messages on a socket, until it ends in any way. Only the home's owner can be at the other end. */
export async function* receive<T>(socket: Socket): AsyncGenerator<T, undefined> {
  const lines = createInterface({ input: socket });
  socket.once("close", () => lines.close());
  try {
    for await (const line of lines) yield JSON.parse(line);
  } catch {
    socket.destroy();
  }
}
