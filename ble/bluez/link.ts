import { Buffer } from "node:buffer";
import { Variant } from "@jellybrick/dbus-next";
import { abortable, onAbort, Scope, sleep } from "../../internal/wait.ts";
import { noSuchCharacteristic, problem } from "../problems.ts";
import type { Characteristic, Link } from "../radio.ts";
import { type Bus, type Change, inTime } from "./bus.ts";

/** BlueZ takes two seconds over a disconnect, and finishes it without us. */
const DISCONNECT_WAIT_MS = 100;
const ATT_WRITE_HEADER = 3;

/** A link to a device whose services BlueZ has resolved. */
export class BluezLink implements Link {
  readonly #bus: Bus;
  readonly #path: string;
  readonly #hangUp: () => Promise<void>;
  readonly #life: Scope;
  readonly #listeners = new Map<string, (data: Uint8Array) => void>();
  #lastWrite: Promise<unknown> = Promise.resolve();
  #leaving: Promise<void> | undefined;
  readonly address: string;
  readonly maxWrite: number | null;
  readonly closed: AbortSignal;

  /** `hangUp` resolves when BlueZ has dropped the link, and never rejects. */
  constructor(bus: Bus, path: string, address: string, hangUp: () => Promise<void>) {
    this.#bus = bus;
    this.#path = path;
    this.#hangUp = hangUp;
    this.#life = new Scope(bus.lost);
    this.address = address;
    this.closed = this.#life.signal;
    const mtu = bus.list("GattCharacteristic1", path)[0]?.[1].MTU;
    this.maxWrite = typeof mtu === "number" && mtu > ATT_WRITE_HEADER ? mtu - ATT_WRITE_HEADER : null;
    onAbort(this.closed, bus.watch((change) => this.#see(change)));
    this.#checkConnected();
  }

  /** How many characteristics the device has. */
  get size(): number {
    return this.#bus.list("GattCharacteristic1", this.#path).length;
  }

  /** The object path of a characteristic. */
  find(target: Characteristic): string {
    this.closed.throwIfAborted();
    const bus = this.#bus;
    for (const [servicePath, { UUID }] of bus.list("GattService1", this.#path)) {
      if (UUID !== target.service) continue;
      const found = bus.list("GattCharacteristic1", servicePath).find(([, { UUID }]) => UUID === target.characteristic);
      if (found) return found[0];
    }
    throw bus.get(this.#path, "Device1")?.ServicesResolved ? noSuchCharacteristic(target) : problem("not-connected");
  }

  /** BlueZ chooses between notifications and indications by itself. */
  async subscribe(target: Characteristic, onValue: (data: Uint8Array) => void): Promise<void> {
    const path = this.find(target);
    this.#listeners.set(path, onValue);
    await abortable(this.#bus.call(path, "GattCharacteristic1", "StartNotify"), this.closed);
  }

  async write(target: Characteristic, data: Uint8Array): Promise<void> {
    const reply = this.#bus.call(this.find(target), "GattCharacteristic1", "WriteValue", {
      signature: "aya{sv}",
      body: [Buffer.from(data), { type: new Variant("s", "request") }],
      unlimited: true,
    });
    const earlier = this.#lastWrite;
    this.#lastWrite = reply.catch(() => {}).then(() => earlier);
    await inTime(abortable(reply, this.closed), "WriteValue");
  }

  disconnect(): Promise<void> {
    return this.#leaving ??= this.closed.aborted ? Promise.resolve() : this.#leave();
  }

  async #leave(): Promise<void> {
    const dropped = this.#hangUp();
    this.#close();
    // A write that BlueZ has not answered may still go out, for as long as the link is up.
    await Promise.race([dropped, this.#lastWrite]);
    await waitBriefly(dropped);
  }

  #see({ path, changed: { Value } }: Change): void {
    if (path === this.#path) this.#checkConnected();
    else if (Value instanceof Uint8Array) this.#listeners.get(path)?.(new Uint8Array(Value));
  }

  #checkConnected(): void {
    if (!this.#bus.get(this.#path, "Device1")?.Connected) this.#close();
  }

  #close(): void {
    this.#life[Symbol.dispose]();
    this.#life.abort(problem("not-connected"));
  }
}

/** Waits for a disconnect for long enough to know that BlueZ has the request. */
export async function waitBriefly(dropped: Promise<void>): Promise<void> {
  const done = new AbortController();
  dropped.then(() => done.abort());
  await sleep(DISCONNECT_WAIT_MS, done.signal).catch(() => {});
}
