import { onAbort } from "../../internal/wait.ts";
import { BaseDriver } from "../driver.ts";
import type { Advert, Link } from "../radio.ts";
import { Adapter } from "./adapter.ts";

/** Speaks to BlueZ over D-Bus. After the bus, bluetoothd or the adapter has gone, the next call looks again. */
export class BluezDriver extends BaseDriver {
  readonly #busAddress: string;
  #adapter: Promise<Adapter> | undefined;

  constructor(busAddress: string) {
    super();
    this.#busAddress = busAddress;
  }

  protected adapter(): Promise<Adapter> {
    return this.#adapter ??= Adapter.open(this.#busAddress, (advert) => this.heard(advert)).then((adapter) => {
      onAbort(adapter.lost, () => {
        this.#adapter = undefined;
        this.scans.fail(adapter.lost.reason);
      });
      return adapter;
    }, (error) => {
      this.#adapter = undefined;
      throw error;
    });
  }

  protected heard(advert: Advert): void {
    this.scans.report(advert);
  }

  protected async startScan(): Promise<void> {
    await (await this.adapter()).startDiscovery();
  }

  protected async stopScan(): Promise<void> {
    await (await this.#adapter)?.stopDiscovery();
  }

  protected async openLink(address: string, signal?: AbortSignal): Promise<Link> {
    return (await this.adapter()).connect(address, signal);
  }

  protected async release(): Promise<void> {
    await this.#adapter?.then((adapter) => adapter.close(), () => {});
  }
}
