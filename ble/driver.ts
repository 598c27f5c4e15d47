import { onAbort } from "../internal/wait.ts";
import { alreadyLinked, radioClosed } from "./problems.ts";
import type { Advert, Link } from "./radio.ts";
import { SharedScan } from "./shared_scan.ts";
import type { Driver } from "./sidecar/host.ts";

/** What every driver does alike: overlapping scans, one link to an address, and dropping them all at the end. */
export abstract class BaseDriver implements Driver {
  readonly #links = new Map<string, Promise<Link>>();
  #closed = false;
  protected readonly scans: SharedScan = new SharedScan({ start: () => this.startScan(), stop: () => this.stopScan() });

  protected abstract startScan(): Promise<void>;
  protected abstract stopScan(): Promise<void>;
  protected abstract openLink(address: string, signal?: AbortSignal): Promise<Link>;
  /** Called last of all. */
  protected abstract release(): Promise<void> | void;

  async scan(onAdvert: (advert: Advert) => void, { signal }: { readonly signal: AbortSignal }): Promise<void> {
    if (this.#closed) throw radioClosed();
    await this.scans.listen(onAdvert, signal);
  }

  scanSettled(): Promise<void> {
    return this.scans.settled;
  }

  connect(address: string, { signal }: { readonly signal?: AbortSignal } = {}): Promise<Link> {
    return this.track(address, signal, () => this.openLink(address, signal));
  }

  /** Opens the one link to an address, and holds it for `close`. */
  protected async track(address: string, signal: AbortSignal | undefined, open: () => Promise<Link>): Promise<Link> {
    signal?.throwIfAborted();
    if (this.#closed) throw radioClosed();
    if (this.#links.has(address)) throw alreadyLinked(address);
    const link = open();
    const forget = () => this.#links.delete(address);
    this.#links.set(address, link);
    link.then(({ closed }) => onAbort(closed, forget), forget);
    return await link;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.scans.fail(radioClosed());
    await Promise.allSettled([...this.#links.values()].map(async (link) => (await link).disconnect()));
    await this.scans.settled;
    await this.release();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
