// The side of the protocol that asks another process, the owner of a link, to run a call.
import { connect, type Socket } from "node:net";
import type { Deadline } from "../../internal/deadline.ts";
import { addressAt } from "../../internal/unix_socket.ts";
import { onAbort, Scope } from "../../internal/wait.ts";
import { type CallOptions, LockError, type LockErrorCode, type LockStatus } from "../../lock/mod.ts";
import { HomeError, type HomeErrorCode } from "../errors.ts";
import { foldersToRead } from "../runtime_folder.ts";
import {
  type Answer,
  type Envelope,
  HEARTBEAT_MS,
  isMove,
  NotDelivered,
  type Request,
  socketPath,
} from "./protocol.ts";
import { receive, send } from "./wire.ts";

/** An owner that says nothing for this long is suspended or hung. */
const GREETING_TIMEOUT_MS = 2000;
const HEARTBEAT_TIMEOUT_MS = 3 * HEARTBEAT_MS;
/** After a deadline or a cancel, the owner gets this long to say what became of the call. */
const OUTCOME_WAIT_MS = 4000;

/** A connection to the process that owns a link, good for one request. */
export class LinkClient {
  /** Whether the connection was given up because the heartbeats stopped. */
  ownerIsSilent = false;

  private constructor(
    readonly status: LockStatus,
    private readonly isVersion2: boolean,
    private readonly socket: Socket,
    private readonly answers: AsyncGenerator<Answer, undefined>,
  ) {}

  /** `absent` if nobody listens, and `silent` if the listener does not greet. Either is safe to retry. */
  static async connect(home: string, serial: string, signal: AbortSignal): Promise<LinkClient | "absent" | "silent"> {
    for (const folder of foldersToRead(home)) {
      const socket = openSocket(socketPath(folder, serial));
      if (!socket) continue;
      using greeting = new Scope(signal).timeout(GREETING_TIMEOUT_MS, () => null);
      onAbort(greeting.signal, () => socket.destroy());
      const answers = receive<Answer>(socket);
      const { status, version } = (await answers.next()).value ?? {};
      if (status && !greeting.signal.aborted) return new LinkClient(status, version === 2, socket, answers);
      socket.destroy();
      if (greeting.signal.aborted) return signal.aborted ? "absent" : "silent";
    }
    return "absent";
  }

  /** Runs a call in the owner. If the owner goes away once it may have begun, the outcome is unknown. */
  async call(request: Request, deadline: Deadline, options: CallOptions): Promise<unknown> {
    const timeoutMs = deadline.remainingMs;
    const envelope = this.isVersion2
      ? { ...request, timeoutMs, confirms: true as const }
      : { ...request, timeoutMs, endsAt: Date.now() + timeoutMs };
    const latchWaitMs = isMove(request) && request.latchWaitMs || 0;
    using giveUp = new Scope().timeout(timeoutMs + latchWaitMs + OUTCOME_WAIT_MS, () => null);
    onAbort(giveUp.signal, () => this.socket.destroy());
    let delivered = !this.isVersion2;
    using beforeDelivery = new Scope(deadline.signal);
    onAbort(beforeDelivery.signal, () => delivered || this.socket.destroy());
    for await (const answer of this.#exchange(envelope, options, OUTCOME_WAIT_MS)) {
      if ("result" in answer) return answer.result;
      if (!answer.confirm) continue;
      if (deadline.signal.aborted && !delivered) break;
      delivered = true;
      send(this.socket, { timeoutMs: deadline.remainingMs });
    }
    throw delivered ? ownerWentAway() : new NotDelivered();
  }

  /** The packages that the owner takes from the lock's log. */
  async *drainLog(options: CallOptions): AsyncGenerator<unknown, void> {
    const request = { method: "drainLog", timeoutMs: options.timeoutMs } as const;
    for await (const answer of this.#exchange(request, options, OUTCOME_WAIT_MS)) {
      if ("result" in answer) return;
      if ("item" in answer) yield answer.item;
    }
    throw ownerWentAway();
  }

  /** The lock's events, until the signal aborts or the owner goes away or falls silent. */
  async *events(signal: AbortSignal): AsyncGenerator<unknown, void> {
    const watch = (): NodeJS.Timeout | undefined =>
      !this.isVersion2 ? undefined : setTimeout(() => {
        this.ownerIsSilent = true;
        this.socket.destroy();
      }, HEARTBEAT_TIMEOUT_MS);
    let watchdog = watch();
    try {
      for await (const answer of this.#exchange({ method: "events" }, { signal }, 0)) {
        clearTimeout(watchdog);
        watchdog = watch();
        if ("item" in answer) yield answer.item;
      }
    } finally {
      clearTimeout(watchdog);
    }
  }

  /** Sends the request and yields the answers. After a cancel, it listens for `graceMs` more. */
  async *#exchange(request: Envelope, { signal, onProgress }: CallOptions, graceMs: number): AsyncGenerator<Answer> {
    const { socket } = this;
    using grace = new Scope();
    onAbort(grace.signal, () => socket.destroy());
    send(socket, request);
    const forget = onAbort(signal, () => {
      socket.end();
      grace.timeout(graceMs, () => null);
    });
    try {
      for await (const answer of this.answers) {
        if (answer.error) throw revive(answer.error);
        if (answer.progress) onProgress?.(answer.progress);
        yield answer;
      }
    } finally {
      forget();
      socket.destroy();
    }
  }
}

function openSocket(path: string): Socket | undefined {
  try {
    return connect({ path: addressAt(path), allowHalfOpen: true }).on("error", () => {});
  } catch {
    return undefined;
  }
}

function ownerWentAway(): LockError {
  return new LockError(
    "outcome-unknown",
    "The outcome is unknown: the process that owns the link, such as the gateway, went away without an answer. " +
      "Check the door before you repeat it.",
  );
}

function revive({ name, code, message, result }: NonNullable<Answer["error"]>): Error {
  if (name === "LockError") return new LockError(code as LockErrorCode, message, { result });
  return name === "HomeError" ? new HomeError(code as HomeErrorCode, message) : new Error(message);
}
