import { isDeepStrictEqual } from "node:util";
import type { Home, Shelf } from "../../home/mod.ts";
import { messageOf } from "../../internal/text.ts";
import { covers, type Grant } from "../access/grant.ts";
import { hasLapsed } from "../access/scheme.ts";
import type { Health } from "../core/health.ts";
import { GRACE_MS } from "../core/health_codes.ts";
import type { Log } from "../core/log.ts";
import type { Callbacks, StoredCallback } from "./callbacks.ts";
import type { Client } from "./clients.ts";
import { type BridgeEvent, Receiver } from "./receiver.ts";

/** A receiver's last failure, kept across restarts. `target` is only the origin, since paths and queries hold secrets. */
interface Trouble {
  readonly target: string;
  readonly problem: string;
  readonly since: string;
}

export interface WebhooksOptions {
  readonly home: Home;
  readonly health: Health;
  readonly log: Log;
  readonly callbacks: Callbacks;
  /** Events that tell how every lock stands now. */
  readonly present: () => BridgeEvent[];
}

function mayRead(grant: Grant, { data: { serialNumber } }: BridgeEvent): boolean {
  return grant.actions.includes("read") && (serialNumber === undefined || covers(grant, String(serialNumber)));
}

/** Hands each event to the callbacks whose tokens may read it, and keeps track of those that fail. */
export class Webhooks implements Disposable {
  readonly #options: WebhooksOptions;
  readonly #troubles: Shelf<Trouble>;
  readonly #receivers = new Map<number, { receiver: Receiver; grant: Grant }>();
  #closed = false;

  constructor(options: WebhooksOptions) {
    this.#options = options;
    this.#troubles = options.home.shelf("bridge-receivers", { deferred: true });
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
      for (const [id, { receiver, grant }] of this.#receivers) {
        const now = stored.get(id);
        if (isDeepStrictEqual([now?.callback, now?.client.grant], [receiver.callback, grant])) continue;
        receiver[Symbol.dispose]();
        this.#receivers.delete(id);
        this.#troubles.delete(String(id));
        this.#options.health.report(`callback ${id}`, null);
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
      wanted: () => !hasLapsed(client, this.#options.home.clock),
      present: () => this.#options.present().filter((event) => mayRead(grant, event)),
      report: (problem) => this.#report(callback, grant, problem),
    });
    this.#receivers.set(callback.id, { receiver, grant });
  }

  #report({ id, url }: StoredCallback, { locks }: Grant, problem: string | null): void {
    const [subject, target] = [`callback ${id}`, new URL(url).origin];
    this.#options.health.report(
      subject,
      problem === null ? null : {
        code: "webhook-failing",
        serial: null,
        subject,
        locks: locks && new Set(locks),
        cause: `The receiver of ${subject}, ${target}, ${problem}. It may show a state that is out of date.`,
        cure: "Start the receiver, or delete the callback.",
        fields: { callback: id, target, problem },
        graceMs: GRACE_MS,
      },
    );
    const before = this.#troubles.get(String(id));
    if (problem === (before?.problem ?? null)) return;
    if (problem === null) this.#troubles.delete(String(id));
    else this.#troubles.set(String(id), { target, problem, since: before?.since ?? new Date().toISOString() });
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
