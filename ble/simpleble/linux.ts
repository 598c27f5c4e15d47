import { abortable, onAbort, Scope, sleep } from "../../internal/wait.ts";
import type { Central } from "../bluez/central.ts";
import { BluezDriver } from "../bluez/driver.ts";
import type { BluezLink } from "../bluez/link.ts";
import { problem } from "../problems.ts";
import type { Advert, Link } from "../radio.ts";
import { NativeAdapter } from "./adapter.ts";
import { withdrawAgent } from "./agent.ts";
import { Library } from "./library.ts";
import type { NativeLink } from "./link.ts";

/** How far SimpleBLE's thread may lag behind our own view of BlueZ. */
const LAG_MS = 500;
const POLL_MS = 2;
/** How long BlueZ gets to turn `Pairable` off again. */
const AGENT_CHECK_MS = 1000;

const STILL_PAIRABLE = "SimpleBLE has let anyone in range pair with this machine while Latchkey runs. Set " +
  "LATCHKEY_RADIO=bluez, which does not.";

interface Options {
  /** The name or address of the one adapter to use. */
  readonly adapter: string | undefined;
  readonly ownLibrary: string | undefined;
  readonly warn: (message: string) => void;
}

/**
 * SimpleBLE on Linux. It scans and carries every frame, and D-Bus makes up for what it cannot do there: name a cause,
 * notice that bluetoothd has died, see advertised UUIDs, reach a leftover link, and wait for a connect or a disconnect
 * without blocking every other link. The library is not touched until BlueZ has answered, or it would abort.
 */
export class LinuxSimpleBleDriver extends BluezDriver {
  readonly #options: Options;
  /** By adapter name. */
  readonly #natives = new Map<string, NativeAdapter>();
  /** Adverts that wait for SimpleBLE to hear them too, and so to have a handle. */
  readonly #early = new Map<string, Advert>();
  #library: Library | undefined;
  #scanning: NativeAdapter[] = [];

  constructor(options: Options) {
    super(options.adapter);
    this.#options = options;
  }

  /** SimpleBLE gets its handles only from scans. */
  override redial(address: string): Promise<Link> {
    return Promise.reject(problem("not-found", address));
  }

  protected override heard(advert: Advert): void {
    const { address } = advert;
    if (!this.scans.wanted) return;
    const waiting = this.#early.has(address);
    this.#early.set(address, advert);
    if (this.#scanning.some((native) => native.knows(address))) this.#passOn(address);
    // SimpleBLE misses what arrives just as its scan starts, and BlueZ may not say it twice.
    else if (!waiting) setTimeout(() => this.#passOn(address), LAG_MS);
  }

  #passOn(address: string): void {
    const advert = this.#early.get(address);
    this.#early.delete(address);
    if (advert) super.heard(advert);
  }

  /** SimpleBLE scans with no filter, and BlueZ then signals little. Our own scan beside it brings the filter. */
  protected override async startScan(): Promise<void> {
    const central = await this.central();
    const library = this.#library ??= await this.#startLibrary(central);
    const natives = [];
    for (const name of central.adapters) {
      const native = this.#natives.get(name) ??
        await NativeAdapter.open(library, { onHandle: (address) => this.#passOn(address) }, name);
      this.#natives.set(name, native);
      natives.push(native);
    }
    this.#scanning = natives;
    // The library's failures carry no cause, and ours do.
    await Promise.allSettled(natives.map((native) => native.startScan()));
    await central.startDiscovery().catch(async (error) => {
      await this.stopScan();
      throw error;
    });
  }

  protected override async stopScan(): Promise<void> {
    this.#early.clear();
    await Promise.all([super.stopScan(), ...this.#scanning.splice(0).map((native) => native.stopScan())]);
  }

  async #startLibrary({ bus }: Central): Promise<Library> {
    const pairable = () => bus.list("Adapter1").filter(([, { Pairable }]) => Pairable).length;
    const before = pairable();
    const library = await Library.load(this.#options.ownLibrary);
    await library.c.simpleble_adapter_get_count();
    await withdrawAgent();
    setTimeout(() => pairable() > before && this.#options.warn(STILL_PAIRABLE), AGENT_CHECK_MS);
    return library;
  }

  protected override async openLink(address: string, signal?: AbortSignal): Promise<Link> {
    const base = await this.openBluezLink(address, signal);
    const adapter = this.#natives.get(base.adapter);
    // A leftover link does not advertise, so SimpleBLE has no handle for it.
    if (!adapter?.knows(address)) return base;
    const connecting = adapter.connect(address);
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
    keep: () => base.keep(),
    disconnect,
  };
}
