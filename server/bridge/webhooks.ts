import { isDeepStrictEqual } from "node:util";
import type { Home, Shelf } from "../../home/mod.ts";
import { messageOf } from "../../internal/text.ts";
import { allows, type Grant } from "../access/tokens.ts";
import type { Log } from "../log.ts";
import { type Client, isValid } from "./auth.ts";
import type { Callbacks, StoredCallback } from "./callbacks.ts";
import { type BridgeEvent, Receiver } from "./receiver.ts";

/** What `latchkey doctor` shows. `target` is only the origin, since paths and queries hold secrets. */
interface Trouble {
  readonly target: string;
  readonly problem: string;
  readonly since: string;
}

export interface WebhooksOptions {
  readonly home: Home;
  readonly log: Log;
  readonly callbacks: Callbacks;
  /** Events that tell how every lock stands now. */
  readonly present: () => BridgeEvent[];
}

function mayRead(grant: Grant, { data: { serialNumber } }: BridgeEvent): boolean {
  return serialNumber === undefined ? grant.actions.includes("read") : allows(grant, "read", String(serialNumber));
}

/** Hands each event to the callbacks whose tokens may read it, and keeps track of those that fail. */
export class Webhooks implements Disposable {
  readonly #options: WebhooksOptions;
  readonly #troubles: Shelf<Trouble>;
  readonly #receivers = new Map<number, { receiver: Receiver; grant: Grant }>();
  #closed = false;

  constructor(options: WebhooksOptions) {
    this.#options = options;
    this.#troubles = options.home.shelf("bridge-receivers");
    this.sync();
  }

  send(event: BridgeEvent): void {
    this.sync();
    for (const { receiver, grant } of [...this.#receivers.values()]) if (mayRead(grant, event)) receiver.send(event);
  }

  /** Catches up with the stored callbacks and tokens, which another process may have changed. */
  sync(): void {
    if (this.#closed) return;
    this.#storing(() => {
      const stored = new Map(this.#options.callbacks.all().map((entry) => [entry.callback.id, entry]));
      for (const [id, { receiver }] of this.#receivers) {
        if (isDeepStrictEqual(stored.get(id)?.callback, receiver.callback)) continue;
        receiver[Symbol.dispose]();
        this.#receivers.delete(id);
        this.#troubles.delete(String(id));
      }
      for (const [id] of this.#troubles.entries()) if (!stored.has(Number(id))) this.#troubles.delete(id);
      for (const [id, { client, callback }] of stored) if (!this.#receivers.has(id)) this.#open(client, callback);
    });
  }

  [Symbol.dispose](): void {
    this.#closed = true;
    for (const { receiver } of this.#receivers.values()) receiver[Symbol.dispose]();
    this.#receivers.clear();
  }

  #open(client: Client, callback: StoredCallback): void {
    const { grant } = client;
    const receiver = new Receiver(callback, {
      wanted: () => {
        let stands = false;
        this.#storing(() => stands = isValid(this.#options.home, client));
        return stands;
      },
      present: () => this.#options.present().filter((event) => mayRead(grant, event)),
      report: (problem) => this.#storing(() => this.#report(callback, problem)),
    });
    this.#receivers.set(callback.id, { receiver, grant });
  }

  #report({ id, url }: StoredCallback, problem: string | null): void {
    const before = this.#troubles.get(String(id));
    if (problem === (before?.problem ?? null)) return;
    const target = new URL(url).origin;
    if (problem === null) {
      this.#troubles.delete(String(id));
      this.#options.log("info", "A callback's receiver works again", { callback: id, target });
    } else {
      this.#troubles.set(String(id), { target, problem, since: before?.since ?? new Date().toISOString() });
      this.#options.log("warn", "A callback's receiver fails", { callback: id, target, problem });
    }
  }

  /** Deliveries run in the background, where a failure of the disk must not end the process. */
  #storing(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.#options.log("error", "Could not read or store the callbacks", { error: messageOf(error) });
    }
  }
}
