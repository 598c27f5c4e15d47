import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { isDeepStrictEqual } from "node:util";
import type { Home, Shelf } from "../../home/mod.ts";

interface Entry {
  readonly gateway: string;
  /** The host and folder, so that a copy of the home does not take the name too. Null once the lock has left. */
  readonly place: string | null;
}

/** Remembers the gateway's name, and which locks it has announced, so that those that leave can be cleared. */
export class AnnouncedLocks {
  readonly name: string;
  /** Locks that were announced and are served no more, each with the gateway that announced it. */
  readonly gone = new Map<string, string>();
  readonly #shelf: Shelf<Entry>;
  readonly #place: string;

  /** Several gateways may share a home, each with its own locks. So a gateway is known by the locks that it had. */
  constructor(home: Home, serials: readonly string[], name: string | undefined) {
    this.#shelf = home.shelf("mqtt-locks", { deferred: true });
    this.#place = `${hostname()} ${home.path}`;
    const entries = this.#shelf.entries();
    const before = entries.find(([serial, { place }]) => place === this.#place && serials.includes(serial))?.[1];
    this.name = name ?? before?.gateway ?? newName();
    const enrolled = new Set(home.locks().map(({ serial }) => serial));
    for (const [serial, { gateway }] of entries) {
      const wasOurs = gateway === this.name || gateway === before?.gateway;
      if (!serials.includes(serial) && (wasOurs || !enrolled.has(serial))) this.leave(serial, gateway);
    }
    for (const serial of serials) this.join(serial);
  }

  join(serial: string): void {
    this.gone.delete(serial);
    this.#store(serial, { gateway: this.name, place: this.#place });
  }

  leave(serial: string, gateway: string = this.name): void {
    this.gone.set(serial, gateway);
    this.#store(serial, { gateway, place: null });
  }

  /** The lock's topics are cleared, or are another gateway's now. */
  forget(serial: string): void {
    this.gone.delete(serial);
    if (this.#shelf.get(serial)?.place === null) this.#shelf.delete(serial);
  }

  /** An ordinary start writes nothing. */
  #store(serial: string, entry: Entry): void {
    if (!isDeepStrictEqual(this.#shelf.get(serial), entry)) this.#shelf.set(serial, entry);
  }
}

function newName(): string {
  const host = hostname().split(".")[0]?.replace(/[^\w-]/g, "").slice(0, 32);
  return `${host || "gateway"}-${randomBytes(3).toString("hex")}`;
}
