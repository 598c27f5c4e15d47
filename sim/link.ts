import { type Characteristic, type Link, RadioError } from "../ble/mod.ts";
import { abortable } from "../internal/wait.ts";
import { frameType } from "../ptls/mod.ts";
import { countDown } from "./faults.ts";
import type { SimLock } from "./lock.ts";
import { COMMANDS, EVENTS, HANDSHAKE_IN, HANDSHAKE_OUT } from "./endpoint.ts";

const UUID_END = "-4899-489f-a301-fbee544b1db0";
export const SERVICE = "00000002" + UUID_END;
const SWAP_WAIT_MS = 50;
const FORGERIES = [[EVENTS, [0, 0xba, 6, 0]], [COMMANDS, [0, 0x5a, 0, 6, 0]], [COMMANDS, [0, 0x52, 3]]] as const;

/** The air between a radio and a simulated lock: its delay, and what it does to frames. */
export class SimLink implements Link {
  readonly address: string;
  readonly maxWrite: number | null;
  readonly #closed = new AbortController();
  readonly closed: AbortSignal = this.#closed.signal;
  readonly #listeners = new Map<string, (data: Uint8Array) => void>();
  readonly #timers = new Set<ReturnType<typeof setTimeout>>();
  readonly #endpoint: NonNullable<ReturnType<SimLock["attach"]>>;
  #heldBack: { readonly characteristic: string; readonly frame: Uint8Array } | undefined;

  constructor(private readonly lock: SimLock, private readonly oneWayMs: number) {
    const endpoint = lock.attach({ receive: (from, frame) => this.#carry(from, frame), drop: () => this.#drop() });
    if (!endpoint) throw new RadioError("failed", "The lock has no free slot.");
    this.#endpoint = endpoint;
    this.address = lock.address;
    const { reportedMaxWrite = 244, flapMs } = lock.faults;
    this.maxWrite = reportedMaxWrite;
    if (flapMs !== undefined) this.#after(flapMs, () => this.#drop());
  }

  subscribe(target: Characteristic, onValue: (data: Uint8Array) => void): Promise<void> {
    return Promise.try(() => void this.#listeners.set(this.#find(target, [EVENTS, HANDSHAKE_OUT, COMMANDS]), onValue));
  }

  async write(target: Characteristic, data: Uint8Array): Promise<void> {
    const characteristic = this.#find(target, [HANDSHAKE_IN, COMMANDS]);
    if (data.length > (this.lock.faults.maxWrite ?? 244)) throw new RadioError("failed", "Invalid length.");
    const acknowledged = new Promise<void>((resolve) =>
      this.#after(this.oneWayMs, () => {
        if (this.#survives()) this.#endpoint.write(characteristic, data);
        this.#after(this.oneWayMs, resolve);
      })
    );
    await abortable(acknowledged, this.closed);
  }

  disconnect(): Promise<void> {
    this.#drop();
    return Promise.resolve();
  }

  #find({ service, characteristic }: Characteristic, allowed: readonly string[]): string {
    this.closed.throwIfAborted();
    const found = allowed.find((short) => service === SERVICE && characteristic === short + UUID_END);
    if (!found) throw new RadioError("not-found", `The lock has no characteristic ${characteristic} for that.`);
    return found;
  }

  #survives(): boolean {
    const { faults } = this.lock;
    if (countDown(faults, "dropAtFrame") === 1 || faults.away) this.#drop();
    return countDown(faults, "loseFrame") !== 1 && !this.closed.aborted;
  }

  #carry(characteristic: string, frame: Uint8Array): void {
    const held = this.#heldBack;
    this.#heldBack = undefined;
    if (held && held.characteristic !== characteristic) {
      this.#deliver(characteristic, frame);
      return this.#deliver(held.characteristic, held.frame);
    }
    if (held) this.#deliver(held.characteristic, held.frame);
    if (!this.lock.faults.swapFrames || frameType(frame) !== 1) return this.#deliver(characteristic, frame);
    const mine = this.#heldBack = { characteristic, frame };
    this.#after(SWAP_WAIT_MS, () => {
      if (this.#heldBack !== mine) return;
      this.#heldBack = undefined;
      this.#deliver(characteristic, frame);
    });
  }

  #deliver(characteristic: string, frame: Uint8Array): void {
    this.#after(this.oneWayMs, () => {
      if (!this.#survives()) return;
      const { copies = 1, forgeCleartext } = this.lock.faults;
      for (let copy = 0; copy < copies; copy++) this.#listeners.get(characteristic)?.(frame.slice());
      if (!forgeCleartext || frameType(frame) !== 1) return;
      for (const [to, bytes] of FORGERIES) this.#listeners.get(to)?.(Uint8Array.from(bytes));
    });
  }

  #after(ms: number, run: () => void): void {
    if (this.closed.aborted) return;
    if (ms === 0) return queueMicrotask(() => this.closed.aborted || run());
    const timer = setTimeout(() => (this.#timers.delete(timer), run()), ms);
    this.#timers.add(timer);
  }

  #drop(): void {
    for (const timer of this.#timers) clearTimeout(timer);
    this.#endpoint.close();
    this.#closed.abort(new RadioError("not-connected", "The link dropped."));
  }
}
