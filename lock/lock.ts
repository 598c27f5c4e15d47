import { Broadcast } from "../internal/broadcast.ts";
import { Deadline } from "../internal/deadline.ts";
import { Board } from "./board.ts";
import { runCalibration } from "./calibration.ts";
import { Call } from "./call.ts";
import { Op, readFirmware, readSettings, requireLength, Result } from "./codec.ts";
import { LockError } from "./errors.ts";
import { Keeper } from "./keeper.ts";
import { readLogPackage } from "./log.ts";
import { runMove } from "./move.ts";
import type { LockOptions } from "./options.ts";
import { refusal } from "./refusals.ts";
import { parseSerial } from "./serial.ts";
import { Turns } from "./turns.ts";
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
import { allowSilence, startUpkeep } from "./upkeep.ts";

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
  return new RadioLock({ ...options, serial });
}

class RadioLock implements Lock {
  pendingMoves = 0;
  readonly #closing = new AbortController();
  readonly #turns = new Turns();
  readonly #events = new Broadcast<LockEvent>(
    MAX_EVENT_BACKLOG,
    () => new LockError("queue-full", `The reader fell ${MAX_EVENT_BACKLOG} events behind. Read them faster.`),
  );
  readonly #board: Board;
  readonly #keeper: Keeper;

  constructor(options: LockOptions) {
    const board = this.#board = new Board(options.serial, options.name, (event) => this.#events.send(event));
    this.#keeper = new Keeper(options, {
      onSession: (conversation, rssi) => {
        board.up(rssi);
        conversation.listen((fact, _, newest) => board.learn(fact, newest));
        startUpkeep(conversation, this.#turns, options);
      },
      onDown: (problem) => board.down(problem),
    });
    if (options.link === "held") this.#keeper.hold();
  }

  get status(): LockStatus {
    return this.#board.status;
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
    const hold = this.#keeper.hold();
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
    await this.#keeper.close();
    await this.#turns.whenFree();
    this.#events.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #move(move: Move, options: MoveOptions = {}): Promise<LockStatus> {
    const began = performance.now();
    const announce = (error?: LockError): void =>
      this.#board.announce({
        type: "move",
        move,
        by: options.by ?? null,
        outcome: error?.code ?? "done",
        message: error?.message ?? null,
        durationMs: Math.round(performance.now() - began),
      });
    this.pendingMoves++;
    try {
      const status = await this.#call(options, (call) => runMove(call, this.#board, move, options.force === true));
      announce();
      return status;
    } catch (error) {
      if (error instanceof LockError) announce(error);
      throw error;
    } finally {
      this.pendingMoves--;
    }
  }

  async #call<T>(options: CallOptions = {}, work: (call: Call) => Promise<T>): Promise<T> {
    using deadline = new Deadline(options.timeoutMs, options.signal, this.#closing.signal);
    using _link = this.#keeper.hold();
    const call = new Call(this.#keeper, deadline, options.onProgress);
    try {
      if (!this.#turns.free) call.tell("waiting");
      using _turn = await this.#turns.take(deadline.signal);
      return await work(call);
    } catch (error) {
      throw call.failure(error);
    }
  }
}
