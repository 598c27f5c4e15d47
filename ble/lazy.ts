import { radioClosed } from "./problems.ts";
import type { AdapterInfo, Advert, Link, Radio } from "./radio.ts";

/** A radio whose code is loaded at its first use. */
export class LazyRadio implements Radio {
  readonly #load: () => Promise<Radio>;
  #radio: Promise<Radio> | undefined;
  #closed = false;

  constructor(load: () => Promise<Radio>) {
    this.#load = load;
  }

  async scan(onAdvert: (advert: Advert) => void, options: { readonly signal: AbortSignal }): Promise<void> {
    await (await this.#loaded()).scan(onAdvert, options);
  }

  async connect(address: string, options?: { readonly signal?: AbortSignal }): Promise<Link> {
    return await (await this.#loaded()).connect(address, options);
  }

  async adapters(): Promise<AdapterInfo[]> {
    return await (await this.#loaded()).adapters?.() ?? [];
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#radio?.then((radio) => radio.close(), () => {});
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #loaded(): Promise<Radio> {
    if (this.#closed) throw radioClosed();
    return this.#radio ??= this.#load();
  }
}
