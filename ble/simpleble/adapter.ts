import { problem } from "../problems.ts";
import type { Advert } from "../radio.ts";
import { Recent } from "../recent.ts";
import { type Handle, type Library, SUCCESS } from "./library.ts";
import { NativeLink } from "./link.ts";

/** Adverts beyond this many are dropped while the library is too busy to describe them. */
const MAX_UNREAD = 64;
const NO_RSSI = -32_768;

interface Listeners {
  /** A scan has given a handle for this address. */
  readonly onHandle?: (address: string) => void;
  /** The same, with what the library knows of the device. On Linux that costs several calls over D-Bus. */
  readonly onAdvert?: (advert: Advert) => void;
}

/** One of SimpleBLE's adapters. Its handle is kept for good: releasing one ends the scan callbacks. */
export class NativeAdapter {
  readonly #library: Library;
  readonly #handle: Handle;
  readonly #listeners: Listeners;
  /** There is no connect by address, so the handles from scans are kept. */
  readonly #peripherals: Recent<Handle>;
  #unread = 0;

  private constructor(library: Library, handle: Handle, listeners: Listeners) {
    this.#library = library;
    this.#handle = handle;
    this.#listeners = listeners;
    this.#peripherals = new Recent<Handle>(library.c.simpleble_peripheral_release_handle);
  }

  /** Opens the adapter with this name, or the first. Never call it during a scan, which it would silently end. */
  static async open(library: Library, listeners: Listeners, name?: string): Promise<NativeAdapter> {
    const { c, onScan } = library;
    const count = await c.simpleble_adapter_get_count();
    for (let index = 0n; index < count; index++) {
      const handle = await c.simpleble_adapter_get_handle(index);
      if (!handle || (name && name !== await library.string(c.simpleble_adapter_identifier(handle)))) continue;
      const adapter = new NativeAdapter(library, handle, listeners);
      const id = onScan.listen((peripheral) => adapter.#take(peripheral));
      await c.simpleble_adapter_set_callback_on_scan_found(handle, onScan.pointer, id);
      await c.simpleble_adapter_set_callback_on_scan_updated(handle, onScan.pointer, id);
      return adapter;
    }
    throw problem("no-adapter");
  }

  async startScan(): Promise<void> {
    if (await this.#library.c.simpleble_adapter_scan_start(this.#handle) !== SUCCESS) {
      throw problem("failed", "SimpleBLE could not start a scan");
    }
  }

  async stopScan(): Promise<void> {
    await this.#library.c.simpleble_adapter_scan_stop(this.#handle);
  }

  /** Whether a scan has given a handle for this address. */
  knows(address: string): boolean {
    return this.#peripherals.get(address) !== undefined;
  }

  /** Makes up to five tries, and cannot be cancelled. */
  async connect(address: string): Promise<NativeLink> {
    const peripheral = this.#peripherals.take(address);
    if (!peripheral) throw problem("not-found", address);
    return await NativeLink.open(this.#library, peripheral, address, () => this.#peripherals.set(address, peripheral));
  }

  async #take(peripheral: Handle): Promise<void> {
    const { c } = this.#library;
    const { onAdvert, onHandle } = this.#listeners;
    if (this.#unread >= MAX_UNREAD) return await c.simpleble_peripheral_release_handle(peripheral);
    this.#unread++;
    // Before the first `await`, which ends the callback.
    const services = onAdvert ? this.#library.advertisedServices(peripheral) : [];
    const address = await this.#library.string(c.simpleble_peripheral_address(peripheral));
    const advert = onAdvert && await this.#describe(peripheral, address, services);
    this.#unread--;
    this.#peripherals.set(address, peripheral);
    onHandle?.(address);
    if (advert) onAdvert(advert);
  }

  async #describe(peripheral: Handle, address: string, services: string[]): Promise<Advert | null> {
    const library = this.#library;
    const [name, rssi, connected] = await Promise.all([
      library.string(library.c.simpleble_peripheral_identifier(peripheral)),
      library.c.simpleble_peripheral_rssi(peripheral),
      library.isConnected(peripheral),
    ]);
    if (connected) return null;
    return { address, name: name || null, rssi: rssi === NO_RSSI ? null : rssi, services };
  }
}
