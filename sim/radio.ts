import { type Advert, type Link, type Radio, RadioError } from "../ble/mod.ts";
import { onAbort, Scope, sleep } from "../internal/wait.ts";
import { SERVICE, SimLink } from "./link.ts";
import type { SimLock } from "./lock.ts";

/** Options of a {@linkcode SimRadio}. */
export interface SimRadioOptions {
  /** The time from a write to its answer. Default 0. */
  readonly roundTripMs?: number;
  /** The time between a lock's adverts. Default 20. */
  readonly advertMs?: number;
  /** Hides the services in adverts, and with them the serials, as SimpleBLE 0.6.1 does on Linux. */
  readonly hideServices?: boolean;
}

/** A radio with simulated locks in range. A lock that it has a link to does not advertise to it. */
export class SimRadio implements Radio {
  /** While set, scans and connects fail with this. */
  failure: RadioError | undefined;
  readonly #locks: readonly SimLock[];
  readonly #options: SimRadioOptions;
  readonly #links = new Map<string, SimLink | "connecting">();
  readonly #scans = new Set<{ onAdvert(advert: Advert): void; fail(error: RadioError): void }>();
  readonly #closing = new AbortController();
  #adverts: ReturnType<typeof setInterval> | undefined;

  /** The array stays yours: a lock that you add to it comes into range. */
  constructor(locks: readonly SimLock[], options: SimRadioOptions = {}) {
    this.#locks = locks;
    this.#options = options;
  }

  /** Reports the locks' adverts until the signal aborts. */
  async scan(onAdvert: (advert: Advert) => void, { signal }: { readonly signal: AbortSignal }): Promise<void> {
    if (this.failure) throw this.failure;
    using scope = new Scope(signal, this.#closing.signal);
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const scan = { onAdvert, fail: reject };
    const stop = (): void => {
      this.#scans.delete(scan);
      if (this.#scans.size > 0) return;
      clearInterval(this.#adverts);
      this.#adverts = undefined;
    };
    this.#scans.add(scan);
    this.#adverts ??= setInterval(() => this.#advertise(), this.#options.advertMs ?? 20);
    onAbort(scope.signal, () => (stop(), resolve()));
    await promise.finally(stop);
  }

  /** Connects to the lock at this address. */
  async connect(address: string, { signal }: { readonly signal?: AbortSignal } = {}): Promise<Link> {
    if (this.failure) throw this.failure;
    if (this.#links.has(address)) throw new RadioError("failed", `There is a link to ${address} already.`);
    const lock = this.#locks.find((lock) => lock.address === address && !lock.faults.away);
    if (!lock) throw new RadioError("not-found", `No device at ${address} is in range.`);
    using scope = new Scope(signal, this.#closing.signal);
    this.#links.set(address, "connecting");
    try {
      if (lock.faults.connectMs) await sleep(lock.faults.connectMs, scope.signal);
      scope.signal.throwIfAborted();
      const link = new SimLink(lock, (this.#options.roundTripMs ?? 0) / 2);
      this.#links.set(address, link);
      onAbort(link.closed, () => this.#links.delete(address));
      return link;
    } catch (error) {
      this.#links.delete(address);
      throw error;
    }
  }

  /** Drops its links and ends its scans. */
  async close(): Promise<void> {
    this.#closing.abort(new RadioError("failed", "The radio is closed."));
    await Promise.all([...this.#links.values()].map((link) => link === "connecting" || link.disconnect()));
  }

  /** The same as {@linkcode close}. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #advertise(): void {
    const { failure } = this;
    if (failure) return this.#scans.forEach((scan) => scan.fail(failure));
    for (const { address, serial, rssi, faults, links } of this.#locks) {
      if (faults.away || links === 3 || this.#links.has(address)) continue;
      const id = `${serial.slice(0, 4)}0000-${serial.slice(4, 13)}-${serial.slice(13)}00-000000000000`;
      const services = this.#options.hideServices ? [] : [id, SERVICE];
      const advert = { address, name: `Lock-${serial.slice(-4)}`, rssi, services };
      for (const scan of this.#scans) scan.onAdvert(advert);
    }
  }
}
