import { type Link, type Radio, RadioError } from "../ble/mod.ts";
import { abortable, Scope } from "../internal/wait.ts";

/**
 * A connect to the remembered address that runs beside the search. Linux waits for two adverts of its own before it
 * connects, so starting only after the scan has heard one would cost a third.
 */
export class Redial implements Disposable {
  readonly #scope: Scope;
  #link: Promise<Link> | undefined;
  /** Gives the address if the link comes up, and never rejects. */
  readonly linked: Promise<string>;

  constructor(radio: Radio, readonly address: string | null, signal: AbortSignal) {
    this.#scope = new Scope(signal);
    this.#link = address === null ? undefined : radio.redial?.(address, this.#scope);
    this.linked = new Promise((resolve) =>
      this.#link?.then((link) => resolve(link.address), () => this.#link = undefined)
    );
  }

  /** Whether it has neither failed, nor been taken or given up. */
  get active(): boolean {
    return this.#link !== undefined;
  }

  /** Hands the link over if it leads to this address. Otherwise it is given up, and the caller must connect. */
  async take(address: string, signal: AbortSignal): Promise<Link | undefined> {
    try {
      if (!this.#link || address !== this.address) return undefined;
      const link = await abortable(this.#link, signal);
      this.#link = undefined;
      return link;
    } catch (error) {
      if (error instanceof RadioError && error.code === "not-found") return undefined;
      throw error;
    } finally {
      this[Symbol.dispose]();
    }
  }

  [Symbol.dispose](): void {
    this.#scope[Symbol.dispose]();
    if (this.#link) this.#scope.abort();
    this.#link?.then((link) => link.disconnect(), () => {});
    this.#link = undefined;
  }
}
