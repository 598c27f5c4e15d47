import { Variant } from "@jellybrick/dbus-next";
import { abortable, Scope } from "../../internal/wait.ts";
import { problem } from "../problems.ts";
import type { Advert } from "../radio.ts";
import { ADVERT_LIFE_MS, Recent } from "../recent.ts";
import { Bus, type Change, type Properties } from "./bus.ts";
import { errorName } from "./errors.ts";
import { BluezLink, waitBriefly } from "./link.ts";

/** Under the parent's limit, so that a distant device costs one connect and not the whole sidecar. */
const CONNECT_LIMIT_MS = 15_000;

/** Generic Access and Generic Attribute: in every device's GATT table, and in nobody's adverts. */
const GATT_ONLY = /^0000180[01]-0000-1000-8000-00805f9b34fb$/;

/** The first adapter that is on, for as long as it stays on. */
export class Adapter {
  readonly #bus: Bus;
  readonly #path: string;
  readonly #onAdvert: (advert: Advert) => void;
  readonly #heardAt = new Recent<number>();
  /** BlueZ swaps a device's advertised UUIDs for its GATT ones at the first connect. */
  readonly #advertised = new Recent<{ services: string[]; final: boolean }>();
  readonly #hangingUp = new Map<string, Promise<void>>();
  /** Such as `hci0`. */
  readonly name: string;
  /** Aborts, with the cause, when the adapter can no longer be used. */
  readonly lost: AbortSignal;

  private constructor(bus: Bus, path: string, onAdvert: (advert: Advert) => void) {
    this.#bus = bus;
    this.#path = path;
    this.#onAdvert = onAdvert;
    this.name = path.slice(path.lastIndexOf("/") + 1);
    this.lost = bus.lost;
    for (const [path, device] of bus.list("Device1", this.#path)) this.#noteServices(path, device);
    bus.watch((change) => this.#see(change));
  }

  /** Fails with the exact reason why Bluetooth cannot be used. `onAdvert` hears every program's scans. */
  static async open(busAddress: string, onAdvert: (advert: Advert) => void): Promise<Adapter> {
    const bus = await Bus.open(busAddress);
    const adapters = bus.list("Adapter1");
    const powered = adapters.find(([, { Powered }]) => Powered);
    if (powered) return new Adapter(bus, powered[0], onAdvert);
    bus.close();
    throw problem(adapters.length > 0 ? "adapter-off" : "no-adapter");
  }

  async startDiscovery(): Promise<void> {
    // With a filter BlueZ reports every change of signal strength, and without one only those of 8 dB.
    const filter = { Transport: new Variant("s", "le"), DuplicateData: new Variant("b", true) };
    await this.#bus.call(this.#path, "Adapter1", "SetDiscoveryFilter", { signature: "a{sv}", body: [filter] });
    await this.#bus.call(this.#path, "Adapter1", "StartDiscovery").catch((error) => {
      if (errorName(error) !== "InProgress" || !this.#bus.get(this.#path, "Adapter1")?.Discovering) throw error;
    });
  }

  stopDiscovery(): Promise<void> {
    return this.#bus.call(this.#path, "Adapter1", "StopDiscovery");
  }

  /** Connects to a device that was just heard, or takes over a link that BlueZ already has. */
  async connect(address: string, signal?: AbortSignal): Promise<BluezLink> {
    const bus = this.#bus;
    const path = bus.list("Device1", this.#path).find(([, { Address }]) => Address === address)?.[0];
    if (!path) throw problem("not-found", address);
    using attempt = new Scope(signal, this.lost)
      .timeout(CONNECT_LIMIT_MS, () => problem("failed", `no link to ${address} after ${CONNECT_LIMIT_MS / 1000} s`));
    // A link on its way down must not be mistaken for a leftover.
    await abortable(this.#hangingUp.get(path) ?? Promise.resolve(), attempt.signal);

    const device = () => bus.get(path, "Device1");
    const leftOver = device()?.Connected === true;
    if (!leftOver && !this.#justHeard(path)) throw problem("not-found", address);
    const connecting = leftOver ? Promise.resolve() : this.#callConnect(path);
    try {
      await abortable(connecting, attempt.signal);
      let wasUp = false;
      await bus.until(() => {
        const { Connected, ServicesResolved } = device() ?? {};
        if (!Connected && (wasUp || !device())) throw problem("not-connected", "it dropped while connecting");
        wasUp = Connected === true;
        return wasUp && ServicesResolved === true;
      }, attempt.signal);
      return new BluezLink(bus, path, address, () => this.#hangUp(path));
    } catch (error) {
      this.#heardAt.take(path);
      await waitBriefly(this.#hangUp(path, connecting));
      throw error;
    }
  }

  close(): void {
    this.#bus.close();
  }

  #callConnect(path: string): Promise<void> {
    return this.#bus.call(path, "Device1", "Connect", { unlimited: true }).catch((error) => {
      // A dead process may have left a connect running. It serves as well as our own.
      if (errorName(error) !== "InProgress" && errorName(error) !== "AlreadyConnected") throw error;
    });
  }

  /** Disconnect also cancels a connect. One that wins the race is disconnected after all. */
  #hangUp(path: string, connecting?: Promise<void>): Promise<void> {
    const disconnect = () => this.#bus.call(path, "Device1", "Disconnect", { unlimited: true }).catch(() => {});
    const stillUp = () => this.#bus.get(path, "Device1")?.Connected ? disconnect() : undefined;
    const done = disconnect().then(() => connecting?.then(stillUp, () => {})).finally(() => {
      if (this.#hangingUp.get(path) === done) this.#hangingUp.delete(path);
    });
    this.#hangingUp.set(path, done);
    return done;
  }

  #see({ path, kind, changed }: Change): void {
    if (path === this.#path && kind === "Adapter1") {
      const adapter = this.#bus.get(path, kind);
      if (!adapter?.Powered) this.#bus.close(problem(adapter ? "adapter-off" : "no-adapter"));
    }
    const device = kind === "Device1" && path.startsWith(`${this.#path}/`) && this.#bus.get(path, kind);
    if (!device) return;
    // An object that BlueZ has just made knows only the advert again.
    if ("Address" in changed) this.#advertised.take(path);
    const services = this.#noteServices(path, device);
    const { Address, Name, RSSI, Connected } = device;
    if (Connected || typeof Address !== "string" || typeof RSSI !== "number") return;

    const onAir = "RSSI" in changed || "ManufacturerData" in changed || "ServiceData" in changed;
    const scanResponse = ("Name" in changed || "UUIDs" in changed) && this.#justHeard(path);
    if (!onAir && !scanResponse) return;
    this.#heardAt.set(path, performance.now());
    this.#onAdvert({ address: Address, name: typeof Name === "string" ? Name : null, rssi: RSSI, services });
  }

  #noteServices(path: string, { UUIDs, Connected }: Properties): string[] {
    const known = this.#advertised.get(path);
    const uuids = Array.isArray(UUIDs) ? UUIDs.map(String) : [];
    const final = known?.final || Connected === true || uuids.some((uuid) => GATT_ONLY.test(uuid));
    const services = final ? known?.services ?? [] : uuids;
    this.#advertised.set(path, { services, final });
    return services;
  }

  #justHeard(path: string): boolean {
    return performance.now() - (this.#heardAt.get(path) ?? -Infinity) < ADVERT_LIFE_MS;
  }
}
