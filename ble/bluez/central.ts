import { Variant } from "@jellybrick/dbus-next";
import { abortable, onAbort, Scope, sleep } from "../../internal/wait.ts";
import { problem } from "../problems.ts";
import type { Advert } from "../radio.ts";
import { adapterName, adapterPath, listAdapters, whyNoAdapter } from "./adapters.ts";
import { Adverts } from "./adverts.ts";
import { Bus } from "./bus.ts";
import { Device, waitBriefly } from "./device.ts";
import { isInProgress } from "./errors.ts";
import { BluezLink, readMaxWrite } from "./link.ts";

/** Under the parent's limit, so that a distant device costs one connect and not the whole sidecar. */
const CONNECT_LIMIT_MS = 15_000;
/** How long fresh adverts get, before devices that an earlier scan found are reported too. */
const QUIET_MS = 1000;
/** How long the other adapters get to hear a device that one has heard. */
const COMPARE_MS = 100;

/** Without a bound on `RSSI`, BlueZ may signal only changes of 8 dB. */
const FILTER = {
  Transport: new Variant("s", "le"),
  DuplicateData: new Variant("b", true),
  RSSI: new Variant("n", -127),
};

/** Scans and connects with all the adapters in use as one, for as long as any of them is on. */
export class Central {
  readonly #choice: string | undefined;
  readonly #adverts: Adverts;
  readonly #hangingUp = new Map<string, Promise<void>>();
  /** The adapters on which we scan. Undefined between scans. */
  #scanning: Set<string> | undefined;
  #quietTimer: ReturnType<typeof setTimeout> | undefined;
  readonly bus: Bus;
  /** The names of the adapters in use. */
  adapters: readonly string[] = [];

  private constructor(bus: Bus, choice: string | undefined, onAdvert: (advert: Advert) => void) {
    this.bus = bus;
    this.#choice = choice;
    this.#adverts = new Adverts(bus, (advert, path) => {
      const adapter = adapterName(path);
      if (this.adapters.includes(adapter)) onAdvert(this.adapters.length > 1 ? { ...advert, adapter } : advert);
    });
    this.#reviewAdapters();
    bus.watch(({ kind }) => kind === "Adapter1" && this.#reviewAdapters());
    onAbort(bus.lost, () => clearTimeout(this.#quietTimer));
  }

  /** Fails with the exact reason why Bluetooth cannot be used. `choice` names the one adapter to use. */
  static async open(choice: string | undefined, onAdvert: (advert: Advert) => void): Promise<Central> {
    const central = new Central(await Bus.open(), choice, onAdvert);
    central.bus.lost.throwIfAborted();
    return central;
  }

  /** Whether any program scans, while there is no link to this address. */
  scansWithoutLinkTo(address: string): boolean {
    const scans = this.adapters.some((name) => this.bus.get(adapterPath(name), "Adapter1")?.Discovering);
    return scans && !this.#devicesAt(address).some(({ connected }) => connected);
  }

  /** Fails only if no adapter can scan. */
  async startDiscovery(): Promise<void> {
    const began = performance.now();
    this.#scanning = new Set();
    await Promise.any(this.adapters.map((name) => this.#discoverOn(name))).catch(({ errors }: AggregateError) => {
      this.#scanning = undefined;
      throw this.bus.lost.reason ?? errors[0];
    });
    this.#quietTimer = setTimeout(() => this.#adverts.reportQuietSince(began), QUIET_MS);
  }

  async stopDiscovery(): Promise<void> {
    clearTimeout(this.#quietTimer);
    const names = [...this.#scanning ?? []];
    this.#scanning = undefined;
    await Promise.allSettled(names.map((name) => this.bus.call(adapterPath(name), "Adapter1", "StopDiscovery")));
  }

  /** Takes over a link that BlueZ already has, or connects with the adapter that has just heard the device best. */
  connect(address: string, signal?: AbortSignal): Promise<BluezLink> {
    return this.#link(address, signal, async (signal) => {
      const strength = ({ path }: Device) => this.#adverts.strength(path) ?? -Infinity;
      const heard = () => this.#devicesAt(address).filter((device) => strength(device) > -Infinity);
      const leftOver = this.#devicesAt(address).find(({ connected }) => connected);
      if (leftOver || heard().length === 0) return leftOver;
      if (heard().length < this.adapters.length) await sleep(COMPARE_MS, signal);
      return heard().sort((a, b) => strength(b) - strength(a))[0];
    });
  }

  /** With several adapters, only a scan can tell which of them reaches the device today. */
  redial(address: string, signal?: AbortSignal): Promise<BluezLink> {
    const pick = () =>
      this.#devicesAt(address).find((one) => one.kept && (one.connected || this.adapters.length === 1));
    return this.#link(address, signal, pick);
  }

  async #link(
    address: string,
    signal: AbortSignal | undefined,
    pick: (signal: AbortSignal) => Promise<Device | undefined> | Device | undefined,
  ): Promise<BluezLink> {
    using attempt = new Scope(signal, this.bus.lost)
      .timeout(CONNECT_LIMIT_MS, () => problem("failed", `no link to ${address} after ${CONNECT_LIMIT_MS / 1000} s`));
    // A link on its way down must not be mistaken for a leftover.
    await abortable(this.#hangingUp.get(address) ?? Promise.resolve(), attempt.signal);
    const device = await pick(attempt.signal);
    if (!device) throw problem("not-found", address);

    const connecting = device.connected ? Promise.resolve() : device.connect();
    try {
      await abortable(connecting, attempt.signal);
      await device.servicesResolved(attempt.signal);
      const maxWrite = await abortable(readMaxWrite(device), attempt.signal);
      return new BluezLink(device, address, maxWrite, () => this.#hangUp(address, device));
    } catch (error) {
      this.#adverts.discard(device.path);
      await waitBriefly(this.#hangUp(address, device, connecting));
      throw error;
    }
  }

  /** A connect that wins the race against its cancelling is disconnected after all. */
  #hangUp(address: string, device: Device, connecting?: Promise<void>): Promise<void> {
    const again = () => device.connected ? device.disconnect() : undefined;
    const done = device.disconnect().then(() => connecting?.then(again, () => {})).finally(() => {
      if (this.#hangingUp.get(address) === done) this.#hangingUp.delete(address);
    });
    this.#hangingUp.set(address, done);
    return done;
  }

  #devicesAt(address: string): Device[] {
    return this.adapters.flatMap((name) => this.bus.list("Device1", adapterPath(name)))
      .filter(([, { Address }]) => Address === address).map(([path]) => new Device(this.bus, path));
  }

  async #discoverOn(name: string): Promise<void> {
    const path = adapterPath(name);
    this.#scanning?.add(name);
    await Promise.all([
      this.bus.call(path, "Adapter1", "SetDiscoveryFilter", { signature: "a{sv}", body: [FILTER] }),
      this.bus.call(path, "Adapter1", "StartDiscovery").catch((error) => {
        if (!isInProgress(error) || !this.bus.get(path, "Adapter1")?.Discovering) throw error;
      }),
    ]);
  }

  /** An adapter that comes on joins a running scan. */
  #reviewAdapters(): void {
    const all = listAdapters(this.bus, this.#choice);
    const before = this.adapters;
    this.adapters = all.filter(({ state }) => state === "on").map(({ name }) => name);
    if (this.adapters.length === 0) return this.bus.close(whyNoAdapter(all, this.#choice));
    if (!this.#scanning) return;
    for (const name of this.adapters) if (!before.includes(name)) this.#discoverOn(name).catch(() => {});
  }
}
