import { abortable } from "../../internal/wait.ts";
import { BaseDriver } from "../driver.ts";
import { problem } from "../problems.ts";
import type { Link } from "../radio.ts";
import { ADVERT_LIFE_MS, Recent } from "../recent.ts";
import { NativeAdapter } from "./adapter.ts";
import { Library } from "./library.ts";

/** SimpleBLE by itself, for macOS and Windows. */
export class SimpleBleDriver extends BaseDriver {
  readonly #ownLibrary: string | undefined;
  readonly #heardAt = new Recent<number>();
  /** Connects that nobody waits for any more, until each has ended without a link. */
  readonly #abandoned = new Map<string, Promise<unknown>>();
  #library: Library | undefined;
  #adapter: NativeAdapter | undefined;

  constructor(ownLibrary: string | undefined) {
    super();
    this.#ownLibrary = ownLibrary;
  }

  protected async startScan(): Promise<void> {
    this.#library ??= await Library.load(this.#ownLibrary);
    this.#adapter ??= await NativeAdapter.open(this.#library, {
      onAdvert: (advert) => {
        this.#heardAt.set(advert.address, performance.now());
        this.scans.report(advert);
      },
    });
    // A scan starts happily on an adapter that is off. Asking during one would end it.
    if (!await this.#library.c.simpleble_adapter_is_bluetooth_enabled()) {
      throw problem("adapter-off", "or this program has not been allowed to use it");
    }
    await this.#adapter.startScan();
  }

  protected async stopScan(): Promise<void> {
    await this.#adapter?.stopScan();
  }

  protected async openLink(address: string, signal?: AbortSignal): Promise<Link> {
    await abortable(this.#abandoned.get(address) ?? Promise.resolve(), signal);
    const age = performance.now() - (this.#heardAt.get(address) ?? -Infinity);
    if (!this.#adapter || age >= ADVERT_LIFE_MS) throw problem("not-found", address);
    const link = this.#adapter.connect(address);
    try {
      return await abortable(link, signal);
    } catch (error) {
      const ended = link.then((late) => late.disconnect(), () => {});
      this.#abandoned.set(address, ended.then(() => this.#abandoned.delete(address)));
      throw error;
    }
  }

  protected async release(): Promise<void> {
    await Promise.all(this.#abandoned.values());
  }
}
