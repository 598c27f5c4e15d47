import { Broadcast } from "../../internal/broadcast.ts";
import { Deadline, latchWaitOf } from "../../internal/deadline.ts";
import { ignoringErrors } from "../../internal/ignoring_errors.ts";
import { RefCountedTask } from "../../internal/ref_counted_task.ts";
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
import type { StoredHistory } from "../history.ts";
import type { LockLog } from "../lock_log.ts";
import type { LinkClient } from "./link_client.ts";
import { LinkOwnership, OWNER_IS_SILENT, type OwnershipOptions } from "./link_ownership.ts";
import type { LinkService } from "./link_server.ts";
import { isMove, type MoveRequest, NotDelivered, perform, type Request } from "./protocol.ts";

const IDLE_MS = 5000;
const MAX_EVENT_BACKLOG = 1000;

/** The process that took a call, if any has. */
type Place = "here" | "elsewhere" | undefined;

export interface SharedLockOptions extends Omit<OwnershipOptions, "service" | "onEvent"> {
  readonly link: LinkPolicy;
  readonly history: StoredHistory;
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
  readonly #ownership: LinkOwnership;
  readonly #link = new RefCountedTask(
    (signal) => this.#ownership.run(signal),
    () => this.status.connected ? IDLE_MS : 0,
  );
  #serveTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly options: SharedLockOptions) {
    // Closing does not cancel another process's call: the server decides that.
    const service: LinkService = { lock: this, run: (request, options) => this.#run(request, options) };
    this.#ownership = new LinkOwnership({
      ...options,
      service,
      open() {
        options.history.recover(options.serial);
        return options.open();
      },
      onEvent: (event) => this.#events.send(event),
    });
    if (options.link === "held") this.#holdAndServe();
  }

  get status(): LockStatus {
    return this.#ownership.status;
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
    const hold = this.#holdAndServe();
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
    using _link = this.#link.hold();
    using deadline = new Deadline(options.timeoutMs, options.signal, this.#closing.signal);
    const owner = await this.#findOwner(deadline, options);
    if ("call" in owner) {
      yield* owner.drainLog(options) as AsyncIterable<LogPackage>;
      return;
    }
    const { log, serial } = this.options;
    await log.checkRoom();
    for await (const taken of owner.drainLog(options)) {
      try {
        await log.store(serial, taken);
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
    clearTimeout(this.#serveTimer);
    await this.#link.close();
    this.#events.close();
    this.options.onClose();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #holdAndServe(): Disposable {
    this.#ownership.startServing();
    return this.#link.hold();
  }

  #move(method: Move, options: MoveOptions = {}): Promise<LockStatus> {
    const { force, by, client } = options;
    return this.#runOwn({ method, force, by, client, latchWaitMs: latchWaitOf(method, options) }, options);
  }

  async #runOwn<T>(request: Request, { signal, timeoutMs, onProgress }: CallOptions = {}): Promise<T> {
    using cancel = new Scope(signal, this.#closing.signal);
    return await this.#run(request, { signal: cancel.signal, timeoutMs, onProgress: ignoringErrors(onProgress) }) as T;
  }

  #run(request: Request, options: CallOptions): Promise<unknown> {
    return isMove(request) ? this.#runMove(request, options) : this.#call(request, options);
  }

  /** The owner of the link records a move. One that never reached an owner is recorded by the process that asked. */
  async #runMove(request: MoveRequest, options: CallOptions): Promise<unknown> {
    const { method: move, by = null, client } = request;
    const { history, serial } = this.options;
    const began = performance.now();
    let ranIn: Place;
    let end: ((outcome: string) => void) | undefined;
    this.pendingMoves++;
    try {
      const status = await this.#call(request, options, (place) => {
        ranIn = place;
        if (place === "here") end = history.beginOnLink({ serial, what: move, by, client });
      });
      end?.("done");
      return status;
    } catch (error) {
      end?.(error instanceof LockError ? error.code : error instanceof RangeError ? "invalid" : "outcome-unknown");
      if (!ranIn && error instanceof LockError) {
        const [outcome, durationMs] = [error.code, Math.round(performance.now() - began)];
        history.add({ serial, kind: "move", what: move, by, client, outcome });
        this.#ownership.announce({ type: "move", move, by, outcome, message: error.message, durationMs });
      }
      throw error;
    } finally {
      this.pendingMoves--;
    }
  }

  async #call(request: Request, options: CallOptions, onPlace?: (place: Place) => void): Promise<unknown> {
    using deadline = new Deadline(options.timeoutMs, options.signal);
    using _link = this.#link.hold();
    try {
      for (;;) {
        const owner = await this.#findOwner(deadline, options);
        onPlace?.("call" in owner ? "elsewhere" : "here");
        if (!("call" in owner)) return await perform(owner, request, { ...options, timeoutMs: deadline.remainingMs });
        try {
          return await owner.call(request, deadline, options);
        } catch (error) {
          if (error instanceof NotDelivered) onPlace?.(undefined);
          // An owner that closes cancels what it has not begun, and that may go to the next owner.
          else if (codeOf(error) !== "cancelled" || options.signal?.aborted) throw error;
        }
      }
    } finally {
      // A program that stays after its call shares the idle link, so that others need not wait for it.
      if (!this.#closing.signal.aborted) {
        this.#serveTimer ??= setTimeout(() => this.#ownership.startServing(), LOCK_POLL_MS);
      }
    }
  }

  async #findOwner(deadline: Deadline, { onProgress }: CallOptions): Promise<Lock | LinkClient> {
    const ownership = this.#ownership;
    try {
      for (let told = false;;) {
        deadline.check();
        if (ownership.failure !== undefined) throw ownership.failure;
        if (typeof ownership.owner === "object") return ownership.owner;
        if (ownership.owner === "remote") {
          const { LinkClient } = await import("./link_client.ts");
          const client = await LinkClient.connect(this.options.folder, this.options.serial, deadline.signal);
          if (typeof client === "object") return client;
          await sleep(LOCK_POLL_MS, deadline.signal);
        } else if (!await ownership.changes.next(deadline.signal, told ? undefined : LOCK_POLL_MS)) {
          told = true;
          onProgress?.("waiting");
        }
      }
    } catch (cause) {
      if (!deadline.signal.aborted || cause instanceof LockError) throw cause;
      if (!deadline.timeIsUp) throw new LockError("cancelled", "The call was cancelled.", { cause });
      throw new LockError("in-use", OWNER_IS_SILENT);
    }
  }
}
