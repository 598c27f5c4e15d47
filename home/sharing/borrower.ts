import { lstatSync, readlinkSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { onAbort, Scope } from "../../internal/wait.ts";
import { type CallOptions, LockError, type LockErrorCode, type LockStatus } from "../../lock/mod.ts";
import { HomeError, type HomeErrorCode } from "../errors.ts";
import { type Answer, type Envelope, receive, send } from "./wire.ts";

const GREETING_TIMEOUT_MS = 2000;
/** After a deadline or a cancel, the owner gets this long to say what became of the call. */
const LAST_WORD_MS = 4000;

/** A connection to the process that owns a link, good for one request. */
export class Visit {
  private constructor(
    readonly status: LockStatus,
    private readonly socket: Socket,
    private readonly answers: AsyncGenerator<Answer, undefined>,
  ) {}

  /** Null when nobody answers there. Nothing has been asked yet, so that is always safe to retry. */
  static async open(path: string, signal: AbortSignal): Promise<Visit | null> {
    let socket: Socket;
    try {
      socket = connect({ path: lstatSync(path).isSymbolicLink() ? readlinkSync(path) : path, allowHalfOpen: true });
    } catch {
      return null;
    }
    socket.on("error", () => {});
    using greeting = new Scope(signal).timeout(GREETING_TIMEOUT_MS, () => null);
    onAbort(greeting.signal, () => socket.destroy());
    const answers = receive<Answer>(socket);
    const status = (await answers.next()).value?.status;
    if (status && !greeting.signal.aborted) return new Visit(status, socket, answers);
    socket.destroy();
    return null;
  }

  /** Yields the request's items, and returns its result. An owner that goes away leaves the outcome unknown. */
  async *ask(request: Envelope, { signal, onProgress }: CallOptions): AsyncGenerator<unknown, unknown> {
    const { socket } = this;
    using patience = new Scope();
    onAbort(patience.signal, () => socket.destroy());
    if (request.endsAt !== undefined) patience.timeout(request.endsAt - Date.now() + LAST_WORD_MS, () => null);
    send(socket, request);
    const forget = onAbort(signal, () => {
      socket.end();
      patience.timeout(request.method === "events" ? 0 : LAST_WORD_MS, () => null);
    });
    try {
      for await (const answer of this.answers) {
        if (answer.error) throw revive(answer.error);
        if ("result" in answer) return answer.result;
        if ("item" in answer) yield answer.item;
        if (answer.progress) onProgress?.(answer.progress);
      }
    } finally {
      forget();
      socket.destroy();
    }
    throw new LockError(
      "outcome-unknown",
      "The outcome is unknown: the process that owns the link, such as the gateway, went away without an answer. " +
        "Check the door before you repeat it.",
    );
  }
}

function revive({ name, code, message, result }: NonNullable<Answer["error"]>): Error {
  if (name === "LockError") return new LockError(code as LockErrorCode, message, { result });
  return name === "HomeError" ? new HomeError(code as HomeErrorCode, message) : new Error(message);
}
