// BlueZ has no signal for an advert. This infers adverts from the way its device objects change.
import type { Advert } from "../radio.ts";
import { ADVERT_LIFE_MS, Recent } from "../recent.ts";
import type { Bus, Change, Properties } from "./bus.ts";

/** Generic Access and Generic Attribute: in every device's GATT table, and in nobody's adverts. */
const GATT_ONLY = /^0000180[01]-0000-1000-8000-00805f9b34fb$/;

/** Hears the scans of every program. Devices go by their object paths. */
export class Adverts {
  readonly #bus: Bus;
  readonly #onAdvert: (advert: Advert, path: string) => void;
  readonly #heard = new Recent<{ at: number; rssi: number }>();
  /** BlueZ swaps a device's advertised UUIDs for its GATT ones at the first connect. */
  readonly #advertised = new Recent<{ services: string[]; final: boolean }>();

  constructor(bus: Bus, onAdvert: (advert: Advert, path: string) => void) {
    this.#bus = bus;
    this.#onAdvert = onAdvert;
    for (const [path, device] of bus.list("Device1")) this.#noteServices(path, device);
    bus.watch((change) => this.#see(change));
  }

  /** The strength of a device's last advert, if that was recent. */
  strength(path: string): number | undefined {
    const heard = this.#heard.get(path);
    return heard && performance.now() - heard.at < ADVERT_LIFE_MS ? heard.rssi : undefined;
  }

  /** Makes a device count as unheard until its next advert. */
  discard(path: string): void {
    this.#heard.take(path);
  }

  /**
   * Reports the devices that a running scan heard before `time`, and not since. A controller passes on each device
   * once a scan, so one that another program's scan already found may never be signalled again. BlueZ removes `RSSI`
   * when the last scan ends, so whatever has one was heard in this scan.
   */
  reportQuietSince(time: number): void {
    for (const [path, device] of this.#bus.list("Device1")) {
      if ((this.#heard.get(path)?.at ?? -Infinity) < time) this.#report(path, device);
    }
  }

  #see({ path, kind, changed }: Change): void {
    const device = kind === "Device1" && this.#bus.get(path, kind);
    if (!device) return;
    // An object that BlueZ has just made knows only the advert again.
    if ("Address" in changed) this.#advertised.take(path);
    this.#noteServices(path, device);
    const onAir = "RSSI" in changed || "ManufacturerData" in changed || "ServiceData" in changed;
    const scanResponse = ("Name" in changed || "UUIDs" in changed) && this.strength(path) !== undefined;
    if (onAir || scanResponse) this.#report(path, device);
  }

  #report(path: string, device: Properties): void {
    const { Address, Name, RSSI, Connected } = device;
    if (Connected || typeof Address !== "string" || typeof RSSI !== "number") return;
    this.#heard.set(path, { at: performance.now(), rssi: RSSI });
    const services = this.#noteServices(path, device);
    this.#onAdvert({ address: Address, name: typeof Name === "string" ? Name : null, rssi: RSSI, services }, path);
  }

  #noteServices(path: string, { UUIDs, Connected }: Properties): string[] {
    const known = this.#advertised.get(path);
    const uuids = Array.isArray(UUIDs) ? UUIDs.map(String) : [];
    const final = known?.final || Connected === true || uuids.some((uuid) => GATT_ONLY.test(uuid));
    const services = final ? known?.services ?? [] : uuids;
    this.#advertised.set(path, { services, final });
    return services;
  }
}
