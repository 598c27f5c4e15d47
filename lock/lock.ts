import { Broadcast } from "../internal/broadcast.ts";
import { Deadline, latchWaitOf, MAX_TIMEOUT_MS } from "../internal/deadline.ts";
import { GO_AFTER_NEW_BATTERIES, isGo } from "../internal/lock_model.ts";
import { StatusTracker } from "./status_tracker.ts";
import { runCalibration } from "./calibration.ts";
import { Call } from "./call.ts";
import { withSafeCallbacks } from "./callbacks.ts";
import { Op, readFirmware, readSettings, requireLength, Result } from "./codec.ts";
import { LockError } from "./errors.ts";
import { LinkSupervisor } from "./link_supervisor.ts";
import { readLogPackage } from "./log.ts";
import { runMove } from "./move.ts";
import type { LockOptions } from "./options.ts";
import { refusal } from "./refusals.ts";
import { parseSerial } from "./serial.ts";
import { CallQueue } from "./call_queue.ts";
import type {
  CalibrationStep,
  CallOptions,
  Lock,
  LockEvent,
  LockSettings,
  LockStatus,
  LogPackage,
  Move,
  MoveOptions,
} from "./types.ts";
import { allowSilence, startHousekeeping } from "./housekeeping.ts";

const MAX_EVENT_BACKLOG = 1000;
const LOG_RETRY_MS = 250;
/** A lock keeps about 100 entries, so a log that goes on for longer than this is a fault. */
const MAX_LOG_PACKAGES = 1000;
const LOG_LOST = "The lock's answer was lost, and it may have erased one package of its log. Ask again for the rest.";

/**
 * A lock over a radio, for programs that keep their own keys and certificates. Such a program must see to it that one
 * process at a time uses the lock through one adapter; `openHome` does all of that.
 */
export function createLock(options: LockOptions): Lock {
  const serial = parseSerial(options.serial);
  if (!serial) throw new TypeError(`"${options.serial}" is not a serial number like 24310217-004711.`);
  return new RadioLock(withSafeCallbacks({ ...options, serial }));
}

class RadioLock implements Lock {
  pendingMoves = 0;
  readonly #closing = new AbortController();
  readonly #queue = new CallQueue();
  readonly #events = new Broadcast<LockEvent>(
    MAX_EVENT_BACKLOG,
    () => new LockError("queue-full", `The reader fell ${MAX_EVENT_BACKLOG} events behind. Read them faster.`),
  );
  readonly #tracker: StatusTracker;
  readonly #supervisor: LinkSupervisor;

  constructor(options: LockOptions) {
    const tracker = this.#tracker = new StatusTracker(
      options.serial,
      options.name,
      (event) => this.#events.send(event),
    );
    this.#supervisor = new LinkSupervisor(options, {
      onSession: (conversation, rssi) => {
        tracker.up(rssi);
        conversation.listen((fact, _, newest) => tracker.learn(fact, newest));
        startHousekeeping({ conversation, queue: this.#queue, tracker, options });
      },
      onDown: (problem) => tracker.down(problem),
    });
    if (options.link === "held") this.#supervisor.hold();
  }

  get status(): LockStatus {
    return this.#tracker.status;
  }

  refresh(options?: CallOptions): Promise<LockStatus> {
    return this.#call(options, async (call) => {
      // A link that drops between the reads takes the state with it.
      let first;
      while (first !== await call.session()) {
        first = await call.session();
        requireLength(await call.read(Op.state), 2, "state");
        await call.ask(Uint8Array.of(Op.battery));
        await call.ask(Uint8Array.of(Op.door), { optional: true }).catch(allowSilence);
      }
      return this.status;
    });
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
    const hold = this.#supervisor.hold();
    return this.#events.read(signal, () => hold[Symbol.dispose]());
  }

  settings(options?: CallOptions): Promise<LockSettings> {
    return this.#call(options, async (call) => readSettings(await call.read(Op.settings)));
  }

  firmware(options?: CallOptions): Promise<string> {
    return this.#call(options, async (call) => readFirmware(await call.read(Op.firmware)));
  }

  calibrate(step: CalibrationStep, options?: CallOptions): Promise<void> {
    return this.#call(options, (call) => runCalibration(call, step));
  }

  async *drainLog(options?: CallOptions): AsyncIterableIterator<LogPackage> {
    for (let count = 0; count < MAX_LOG_PACKAGES; count++) {
      const { result, data } = await this.#call(
        options,
        (call) => call.askOnce(Uint8Array.of(Op.log), LOG_LOST, LOG_RETRY_MS),
      );
      if (result === Result.error) {
        const message = "The link's MTU is too small for the log. Use a Bluetooth 4.2 or later adapter.";
        throw new LockError("radio", message, { result });
      }
      if (result !== Result.ok && result !== Result.notFound) throw refusal(result);
      if (data.length > 0) yield readLogPackage(data);
      if (result === Result.notFound) return;
    }
    throw new LockError("protocol", `The lock's log did not end after ${MAX_LOG_PACKAGES} packages. Restart the lock.`);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#supervisor.close();
    await this.#queue.whenFree();
    this.#events.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #move(move: Move, options: MoveOptions = {}): Promise<LockStatus> {
    const request = { move, force: options.force === true, latchWaitMs: latchWaitOf(move, options) };
    if (!(request.latchWaitMs >= 0 && request.latchWaitMs <= MAX_TIMEOUT_MS)) {
      throw new RangeError(`latchWaitMs must be from 0 to ${MAX_TIMEOUT_MS}.`);
    }
    const began = performance.now();
    const announce = (error?: LockError): void =>
      this.#tracker.announce({
        type: "move",
        move,
        by: options.by ?? null,
        outcome: error?.code ?? "done",
        message: error?.message ?? null,
        durationMs: Math.round(performance.now() - began),
      });
    this.pendingMoves++;
    try {
      const status = await this.#call(options, (call) => runMove(call, this.#tracker, request));
      announce();
      return status;
    } catch (caught) {
      const error = withCureForModel(caught, this.status.serial);
      if (error instanceof LockError) announce(error);
      throw error;
    } finally {
      this.pendingMoves--;
    }
  }

  async #call<T>(options: CallOptions = {}, work: (call: Call) => Promise<T>): Promise<T> {
    using deadline = new Deadline(options.timeoutMs, options.signal, this.#closing.signal);
    using _link = this.#supervisor.hold();
    using call = new Call(this.#supervisor, deadline, options.onProgress);
    try {
      if (!this.#queue.free) call.tell("waiting");
      using _turn = await this.#queue.take(deadline.signal);
      return await work(call);
    } catch (error) {
      throw call.failure(error);
    }
  }
}

/** A GO has a quicker cure for a lost calibration than calibrating it again. */
function withCureForModel(error: unknown, serial: string): unknown {
  if (!(error instanceof LockError && error.code === "not-calibrated" && isGo(serial))) return error;
  return new LockError(error.code, `${error.message} ${GO_AFTER_NEW_BATTERIES}`, {
    cause: error,
    result: error.result,
  });
}
