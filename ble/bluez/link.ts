import { Buffer } from "node:buffer";
import { Variant } from "@jellybrick/dbus-next";
import { abortable, onAbort, Scope } from "../../internal/wait.ts";
import { noSuchCharacteristic, problem } from "../problems.ts";
import type { Characteristic, Link } from "../radio.ts";
import { adapterName } from "./adapters.ts";
import { type Bus, type Change, inTime } from "./bus.ts";
import { type Device, waitBriefly } from "./device.ts";

const ATT_WRITE_HEADER = 3;

/** A link to a device whose services BlueZ has resolved. */
export class BluezLink implements Link {
  readonly #bus: Bus;
  readonly #path: string;
  readonly #device: Device;
  readonly #hangUp: () => Promise<void>;
  readonly #life: Scope;
  readonly #listeners = new Map<string, (data: Uint8Array) => void>();
  #lastWrite: Promise<unknown> = Promise.resolve();
  #leaving: Promise<void> | undefined;
  readonly address: string;
  readonly maxWrite: number | null;
  readonly closed: AbortSignal;

  /** `hangUp` resolves when BlueZ has dropped the link, and never rejects. */
  constructor(device: Device, address: string, maxWrite: number | null, hangUp: () => Promise<void>) {
    const bus = this.#bus = device.bus;
    this.#path = device.path;
    this.#device = device;
    this.#hangUp = hangUp;
    this.#life = new Scope(bus.lost);
    this.address = address;
    this.closed = this.#life.signal;
    this.maxWrite = maxWrite;
    onAbort(this.closed, bus.watch((change) => this.#see(change)));
    this.#checkConnected();
  }

  /** The name of its adapter. */
  get adapter(): string {
    return adapterName(this.#path);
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
    throw this.#device.properties.ServicesResolved ? noSuchCharacteristic(target) : problem("not-connected");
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

  keep(): Promise<void> {
    return this.#device.keep().catch(() => {});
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
    if (!this.#device.connected) this.#close();
  }

  #close(): void {
    this.#life[Symbol.dispose]();
    this.#life.abort(problem("not-connected"));
  }
}

/** When it has the GATT table from an earlier link, BlueZ does not signal this link's MTU. */
export async function readMaxWrite({ bus, path }: Device): Promise<number | null> {
  const [characteristic] = bus.list("GattCharacteristic1", path)[0] ?? [];
  const mtu = characteristic && await bus.read(characteristic, "GattCharacteristic1", "MTU").catch(() => null);
  return typeof mtu === "number" && mtu > ATT_WRITE_HEADER ? mtu - ATT_WRITE_HEADER : null;
}
