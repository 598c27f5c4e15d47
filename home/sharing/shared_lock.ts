import { Broadcast } from "../../internal/broadcast.ts";
import { Deadline } from "../../internal/deadline.ts";
import { Demand } from "../../internal/demand.ts";
import { codeOf } from "../../internal/text.ts";
import { Scope, sleep } from "../../internal/wait.ts";
import {
  type CalibrationStep,
  type CallOptions,
  type LinkPolicy,
  type Lock,
  LockError,
  type LockEvent,
  type LockSettings,
  type LockStatus,
  type LogPackage,
  type Move,
  type MoveOptions,
} from "../../lock/mod.ts";
import { LOCK_POLL_MS } from "../file_lock.ts";
import type { LockLog } from "../lock_log.ts";
import type { History } from "../types.ts";
import type { Visit } from "./borrower.ts";
import type { Lendable } from "./lender.ts";
import { Route, type RouteOptions } from "./route.ts";
import { isMove, type MoveRequest, perform, type Request } from "./wire.ts";

const IDLE_MS = 5000;
const MAX_EVENT_BACKLOG = 1000;

export interface SharedLockOptions extends Omit<RouteOptions, "lendable" | "onEvent"> {
  readonly link: LinkPolicy;
  readonly history: History;
  readonly log: LockLog;
  onClose(): void;
}

/** A home's lock. Each call runs in the one process that owns the link, which also keeps the history and the log. */
export class SharedLock implements Lock {
  pendingMoves = 0;
  readonly #closing = new AbortController();
  readonly #events = new Broadcast<LockEvent>(
    MAX_EVENT_BACKLOG,
    () => new LockError("queue-full", `The reader fell ${MAX_EVENT_BACKLOG} events behind. Read them faster.`),
  );
  readonly #route: Route;
  readonly #demand = new Demand((signal) => this.#route.run(signal), () => this.status.connected ? IDLE_MS : 0);
  #lendTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly options: SharedLockOptions) {
    // Closing does not cancel a borrower's call: the lender decides that.
    const lendable: Lendable = { lock: this, run: (request, options) => this.#run(request, options) };
    this.#route = new Route({ ...options, lendable, onEvent: (event) => this.#events.send(event) });
    if (options.link === "held") this.#holdAndLend();
  }

  get status(): LockStatus {
    return this.#route.status;
  }

  refresh(options?: CallOptions): Promise<LockStatus> {
    return this.#runOwn({ method: "refresh" }, options);
  }

  lock(options?: MoveOptions): Promise<LockStatus> {
    return this.#move("lock", options);
  }

  unlock(options?: MoveOptions): Promise<LockStatus> {
    return this.#move("unlock", options);
  }

  open(options?: MoveOptions): Promise<LockStatus> {
    return this.#move("open", options);
  }

  pull(options?: MoveOptions): Promise<LockStatus> {
    return this.#move("pull", options);
  }

  events({ signal }: { readonly signal?: AbortSignal } = {}): AsyncIterableIterator<LockEvent> {
    const hold = this.#holdAndLend();
    return this.#events.read(signal, () => hold[Symbol.dispose]());
  }

  settings(options?: CallOptions): Promise<LockSettings> {
    return this.#runOwn({ method: "settings" }, options);
  }

  firmware(options?: CallOptions): Promise<string> {
    return this.#runOwn({ method: "firmware" }, options);
  }

  async calibrate(step: CalibrationStep, options?: CallOptions): Promise<void> {
    await this.#runOwn({ method: "calibrate", step }, options);
  }

  async *drainLog(options: CallOptions = {}): AsyncIterableIterator<LogPackage> {
    using _link = this.#demand.hold();
    using deadline = new Deadline(options.timeoutMs, options.signal, this.#closing.signal);
    const way = await this.#findWay(deadline, options);
    if ("ask" in way) {
      yield* way.ask({ method: "drainLog", timeoutMs: options.timeoutMs }, options) as AsyncIterable<LogPackage>;
      return;
    }
    const { log, serial } = this.options;
    log.checkRoom();
    for await (const taken of way.drainLog(options)) {
      try {
        log.store(serial, taken);
      } catch (error) {
        // The caller's copy is now the only one.
        yield taken;
        throw error;
      }
      yield taken;
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#lendTimer);
    await this.#demand.close();
    this.#events.close();
    this.options.onClose();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #holdAndLend(): Disposable {
    this.#route.startLending();
    return this.#demand.hold();
  }

  #move(method: Move, options: MoveOptions = {}): Promise<LockStatus> {
    return this.#runOwn({ method, force: options.force, by: options.by }, options);
  }

  async #runOwn<T>(request: Request, { signal, timeoutMs, onProgress }: CallOptions = {}): Promise<T> {
    using cancel = new Scope(signal, this.#closing.signal);
    return await this.#run(request, { signal: cancel.signal, timeoutMs, onProgress: harmless(onProgress) }) as T;
  }

  #run(request: Request, options: CallOptions): Promise<unknown> {
    return isMove(request) ? this.#runMove(request, options) : this.#call(request, options);
  }

  async #runMove(request: MoveRequest, options: CallOptions): Promise<unknown> {
    const { method: move, by = null } = request;
    const { history, serial } = this.options;
    const began = performance.now();
    let ranIn: "here" | "elsewhere" | undefined;
    const record = (outcome: string): void => {
      if (ranIn !== "elsewhere") history.add({ serial, kind: "move", what: move, by, outcome });
    };
    this.pendingMoves++;
    try {
      const status = await this.#call(request, options, (where) => ranIn = where);
      record("done");
      return status;
    } catch (error) {
      if (!(error instanceof LockError)) throw error;
      record(error.code);
      const durationMs = Math.round(performance.now() - began);
      if (!ranIn) {
        this.#route.announce({ type: "move", move, by, outcome: error.code, message: error.message, durationMs });
      }
      throw error;
    } finally {
      this.pendingMoves--;
    }
  }

  async #call(request: Request, options: CallOptions, onWay?: (where: "here" | "elsewhere") => void): Promise<unknown> {
    using deadline = new Deadline(options.timeoutMs, options.signal);
    using _link = this.#demand.hold();
    try {
      for (;;) {
        const way = await this.#findWay(deadline, options);
        const timeoutMs = deadline.remainingMs;
        onWay?.("ask" in way ? "elsewhere" : "here");
        if (!("ask" in way)) return await perform(way, request, { ...options, timeoutMs });
        try {
          return (await way.ask({ ...request, timeoutMs, endsAt: Date.now() + timeoutMs }, options).next()).value;
        } catch (error) {
          // An owner that closes cancels what it has not begun, and that may go to the next owner.
          if (codeOf(error) !== "cancelled" || options.signal?.aborted) throw error;
        }
      }
    } finally {
      // A program that stays after its call lends the idle link, so that others need not wait for it.
      if (!this.#closing.signal.aborted) this.#lendTimer ??= setTimeout(() => this.#route.startLending(), LOCK_POLL_MS);
    }
  }

  async #findWay(deadline: Deadline, { onProgress }: CallOptions): Promise<Lock | Visit> {
    const route = this.#route;
    try {
      for (let told = false;;) {
        deadline.check();
        if (route.failure !== undefined) throw route.failure;
        if (typeof route.way === "object") return route.way;
        if (route.way === "borrowed") {
          const visit = await (await import("./borrower.ts")).Visit.open(route.socket, deadline.signal);
          if (visit) return visit;
          await sleep(LOCK_POLL_MS, deadline.signal);
        } else if (!await route.changes.next(deadline.signal, told ? undefined : LOCK_POLL_MS)) {
          told = true;
          onProgress?.("waiting");
        }
      }
    } catch (cause) {
      if (!deadline.signal.aborted || cause instanceof LockError) throw cause;
      if (!deadline.timeIsUp) throw new LockError("cancelled", "The call was cancelled.", { cause });
      throw new LockError(
        "in-use",
        "Another Latchkey process owns this lock's link, and does not answer. Try again, or stop it.",
      );
    }
  }
}

/** A fault in a display must not break off a move half-way. */
function harmless(onProgress: CallOptions["onProgress"]): CallOptions["onProgress"] {
  return (progress) => void Promise.try(() => onProgress?.(progress)).catch(() => {});
}
