import { abortable, onAbort, Scope, sleep } from "../../internal/wait.ts";
import { BluezDriver } from "../bluez/driver.ts";
import type { BluezLink } from "../bluez/link.ts";
import type { Advert, Link } from "../radio.ts";
import { NativeAdapter } from "./adapter.ts";
import { Library } from "./library.ts";
import type { NativeLink } from "./link.ts";

/** How far SimpleBLE's thread may lag behind our own view of BlueZ. */
const LAG_MS = 500;
const POLL_MS = 2;

/**
 * SimpleBLE on Linux. It scans and carries every frame, and D-Bus makes up for what it cannot do there: name a cause,
 * notice that bluetoothd has died, see advertised UUIDs, reach a leftover link, and wait for a connect or a disconnect
 * without blocking every other link. The library is not touched until BlueZ has answered, or it would abort.
 */
export class LinuxSimpleBleDriver extends BluezDriver {
  readonly #ownLibrary: string | undefined;
  readonly #adapters = new Map<string, NativeAdapter>();
  /** Adverts that wait for SimpleBLE to hear them too, and so to have a handle. */
  readonly #early = new Map<string, Advert>();
  #library: Library | undefined;
  #native: NativeAdapter | undefined;

  constructor(busAddress: string, ownLibrary: string | undefined) {
    super(busAddress);
    this.#ownLibrary = ownLibrary;
  }

  protected override heard(advert: Advert): void {
    const { address } = advert;
    if (!this.scans.wanted) return;
    const waiting = this.#early.has(address);
    this.#early.set(address, advert);
    if (this.#native?.knows(address)) this.#passOn(address);
    // SimpleBLE misses what arrives just as its scan starts, and BlueZ may not say it twice.
    else if (!waiting) setTimeout(() => this.#passOn(address), LAG_MS);
  }

  #passOn(address: string): void {
    const advert = this.#early.get(address);
    this.#early.delete(address);
    if (advert) super.heard(advert);
  }

  protected override async startScan(): Promise<void> {
    const adapter = await this.adapter();
    this.#library ??= await Library.load(this.#ownLibrary);
    this.#native = this.#adapters.get(adapter.name) ??
      await NativeAdapter.open(this.#library, { onHandle: (address) => this.#passOn(address) }, adapter.name);
    this.#adapters.set(adapter.name, this.#native);
    try {
      await this.#native.startScan();
    } catch (error) {
      // The same call over D-Bus fails with the cause.
      await adapter.startDiscovery();
      await adapter.stopDiscovery();
      throw error;
    }
  }

  protected override async stopScan(): Promise<void> {
    this.#early.clear();
    await this.#native?.stopScan();
  }

  protected override async openLink(address: string, signal?: AbortSignal): Promise<Link> {
    const base = await (await this.adapter()).connect(address, signal);
    // A leftover link does not advertise, so SimpleBLE has no handle for it.
    if (!this.#native?.knows(address)) return base;
    const connecting = this.#native.connect(address);
    using attempt = new Scope(signal, base.closed);
    try {
      const native = await abortable(connecting, attempt.signal);
      const deadline = performance.now() + LAG_MS;
      while (await native.size() < base.size && performance.now() < deadline) await sleep(POLL_MS, attempt.signal);
      return join(base, native);
    } catch (error) {
      // The library tries five times, so it may yet make a link of its own.
      connecting.then((late) => late.disconnect(), () => {});
      await base.disconnect();
      throw error;
    }
  }
}

/** One link, with frames through SimpleBLE and its life watched over D-Bus. */
function join(base: BluezLink, native: NativeLink): Link {
  const disconnect = async () => void await Promise.all([native.letGo(), base.disconnect()]);
  // The device's last values may still be on their way through the library, whose own notice comes after them.
  onAbort(base.closed, () => sleep(LAG_MS, native.closed).then(disconnect, () => {}));
  return {
    address: base.address,
    maxWrite: base.maxWrite,
    closed: native.closed,
    async subscribe(target, onValue, options) {
      base.find(target);
      await native.subscribe(target, onValue, options);
    },
    async write(target, data) {
      base.find(target);
      await native.write(target, data);
    },
    disconnect,
  };
}
