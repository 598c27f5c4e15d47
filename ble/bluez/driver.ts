import { onAbort } from "../../internal/wait.ts";
import { BaseDriver } from "../driver.ts";
import type { AdapterInfo, Advert, Link } from "../radio.ts";
import { adapterName, adapterPath, listAdapters } from "./adapters.ts";
import { Bus } from "./bus.ts";
import { Central } from "./central.ts";
import type { BluezLink } from "./link.ts";

/** By then, the scan that found a device has ended unless somebody else needs it, and BlueZ has our `Connect`. */
const RESTART_SCAN_MS = 200;

/** Speaks to BlueZ over D-Bus. After the bus, bluetoothd or the last adapter has gone, the next call looks again. */
export class BluezDriver extends BaseDriver {
  readonly #choice: string | undefined;
  #central: Promise<Central> | undefined;

  /** `choice` is the name or address of the one adapter to use. */
  constructor(choice: string | undefined) {
    super();
    this.#choice = choice;
  }

  redial(address: string, { signal }: { readonly signal?: AbortSignal } = {}): Promise<Link> {
    return this.track(address, signal, async () => (await this.central()).redial(address, signal));
  }

  // These two have a connection of their own, because they also concern adapters that are off or not in use.

  async adapters(): Promise<AdapterInfo[]> {
    using bus = await Bus.open();
    return listAdapters(bus, this.#choice);
  }

  async forget(address: string): Promise<void> {
    using bus = await Bus.open();
    const kept = bus.list("Device1").filter(([, { Address, Trusted }]) => Address === address && Trusted);
    await Promise.all(
      kept.map(([path]) =>
        bus.call(adapterPath(adapterName(path)), "Adapter1", "RemoveDevice", { signature: "o", body: [path] })
      ),
    );
  }

  protected central(): Promise<Central> {
    return this.#central ??= Central.open(this.#choice, (advert) => this.heard(advert)).then((central) => {
      onAbort(central.bus.lost, () => {
        this.#central = undefined;
        this.scans.fail(central.bus.lost.reason);
      });
      return central;
    }, (error) => {
      this.#central = undefined;
      throw error;
    });
  }

  protected heard(advert: Advert): void {
    this.scans.report(advert);
  }

  protected async startScan(): Promise<void> {
    await (await this.central()).startDiscovery();
  }

  protected async stopScan(): Promise<void> {
    await (await this.#central)?.stopDiscovery();
  }

  protected openLink(address: string, signal?: AbortSignal): Promise<Link> {
    return this.openBluezLink(address, signal);
  }

  /**
   * Linux connects only once it has heard another advert, and a controller passes on each device once a scan. A scan
   * that goes on, for another lock or program, would so hold the link up until BlueZ restarts it, after 10 s.
   */
  protected async openBluezLink(address: string, signal?: AbortSignal): Promise<BluezLink> {
    const central = await this.central();
    const timer = setTimeout(() => central.scansWithoutLinkTo(address) && this.scans.restart(), RESTART_SCAN_MS);
    return await central.connect(address, signal).finally(() => clearTimeout(timer));
  }

  protected async release(): Promise<void> {
    await this.#central?.then(({ bus }) => bus.close(), () => {});
  }
}
