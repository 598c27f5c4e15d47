import { problem } from "../problems.ts";
import type { Advert } from "../radio.ts";
import { Recent } from "../recent.ts";
import { type Handle, type Library, SUCCESS } from "./library.ts";
import { NativeLink } from "./link.ts";

/** Adverts beyond this many are dropped while the library is too busy to describe them. */
const MAX_UNREAD = 64;
const NO_RSSI = -32_768;

/** One of SimpleBLE's adapters. Its handle is kept for good: releasing one ends the scan callbacks. */
export class NativeAdapter {
  readonly #library: Library;
  readonly #handle: Handle;
  readonly #onAdvert: (advert: Advert) => void;
  /** There is no connect by address, so the handles from scans are kept. */
  readonly #peripherals: Recent<Handle>;
  #unread = 0;

  private constructor(library: Library, handle: Handle, onAdvert: (advert: Advert) => void) {
    this.#library = library;
    this.#handle = handle;
    this.#onAdvert = onAdvert;
    this.#peripherals = new Recent<Handle>(library.c.simpleble_peripheral_release_handle);
  }

  /**
   * Opens the adapter with this name, or the first. Never call it during a scan, which it would silently end.
   * On Linux `onAdvert` also hears changes that are no adverts, such as a disconnect.
   */
  static async open(library: Library, onAdvert: (advert: Advert) => void, name?: string): Promise<NativeAdapter> {
    const { c, onScan } = library;
    const count = await c.simpleble_adapter_get_count();
    for (let index = 0n; index < count; index++) {
      const handle = await c.simpleble_adapter_get_handle(index);
      if (!handle || (name && name !== await library.string(c.simpleble_adapter_identifier(handle)))) continue;
      const adapter = new NativeAdapter(library, handle, onAdvert);
      const id = onScan.listen((peripheral) => adapter.#describe(peripheral));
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

  async #describe(peripheral: Handle): Promise<void> {
    const library = this.#library;
    const { c } = library;
    if (this.#unread >= MAX_UNREAD) return await c.simpleble_peripheral_release_handle(peripheral);
    this.#unread++;
    const [address, name, rssi, connected, services] = await Promise.all([
      library.string(c.simpleble_peripheral_address(peripheral)),
      library.string(c.simpleble_peripheral_identifier(peripheral)),
      c.simpleble_peripheral_rssi(peripheral),
      library.isConnected(peripheral),
      library.services(peripheral),
    ]);
    this.#unread--;
    this.#peripherals.set(address, peripheral);
    if (connected || !address) return;
    const uuids = services.map(({ uuid }) => uuid);
    this.#onAdvert({ address, name: name || null, rssi: rssi === NO_RSSI ? null : rssi, services: uuids });
  }
}
