import { Changes } from "../../internal/changes.ts";
import { messageOf } from "../../internal/text.ts";
import { onAbort, sleep } from "../../internal/wait.ts";
import { blankStatus, type Lock, type LockEvent, type LockEventDetail, type LockStatus } from "../../lock/mod.ts";
import { LOCK_POLL_MS, tryFileLock } from "../file_lock.ts";
import type { LinkService } from "./link_server.ts";

const STORAGE_RETRY_MS = 5000;

export const OWNER_IS_SILENT = "Another Latchkey process owns this lock's link, and does not answer. " +
  "It may be suspended: resume it with `fg`, or stop it.";

export interface OwnershipOptions {
  readonly folder: string;
  readonly serial: string;
  readonly name: string;
  /** Makes the lock over this process's radio, with a held link. It is called on becoming the owner. */
  open(): Lock;
  /** What other processes get while this one owns the link. */
  readonly service: LinkService;
  onEvent(event: LockEvent): void;
  warn(message: string): void;
}

/** Sees to it that one process owns a lock's link: this one if it is free, or else the one whose status it mirrors. */
export class LinkOwnership {
  /** Notified when any of the members below changes. */
  readonly changes: Changes = new Changes();
  /** The lock itself while this process owns the link, "remote" while another serves it, and else nothing. */
  owner: Lock | "remote" | undefined;
  /** Why it cannot even be asked who owns the link. */
  failure: unknown;
  #status: LockStatus;
  #serves = false;
  #toldOfSilence = false;

  constructor(private readonly options: OwnershipOptions) {
    this.#status = blankStatus(options.serial, options.name);
  }

  get status(): LockStatus {
    return typeof this.owner === "object" ? this.owner.status : this.#status;
  }

  /** From now on, a link that this process owns is open to others. A command that ends at once never calls this. */
  startServing(): void {
    this.#serves = true;
    this.changes.notify();
  }

  announce(detail: LockEventDetail, status: LockStatus = this.status): void {
    this.#forward({ ...detail, at: new Date().toISOString(), status });
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        using claim = tryFileLock(this.options.folder, this.options.serial);
        this.failure = undefined;
        await (claim ? this.#own(signal) : this.#mirror(signal));
      } catch (error) {
        if (signal.aborted) break;
        if (this.failure === undefined) this.options.warn(messageOf(error));
        this.failure = error;
        this.changes.notify();
      }
      await sleep(this.failure === undefined ? LOCK_POLL_MS : STORAGE_RETRY_MS, signal).catch(() => {});
    }
    this.failure = undefined;
  }

  async #own(signal: AbortSignal): Promise<void> {
    const { folder, serial, service, warn } = this.options;
    this.#toldOfSilence = false;
    const lock = this.options.open();
    const forwarding = this.#forwardAll(lock);
    let server: AsyncDisposable | void = undefined;
    try {
      this.#setOwner(lock);
      // At once, so that the next call is never handed a lock that is about to close.
      onAbort(signal, () => this.#setOwner(undefined));
      await this.changes.until(() => this.#serves, signal);
      const { serveLink } = await import("./link_server.ts");
      server = await serveLink(service, folder, serial).catch((error) =>
        warn(`Other commands cannot use this lock while this one runs: ${messageOf(error)}`)
      );
      await this.changes.until(() => false, signal);
    } finally {
      this.#setOwner(undefined);
      await server?.[Symbol.asyncDispose]();
      await Promise.all([lock.close(), forwarding]);
    }
  }

  async #forwardAll(lock: Lock): Promise<void> {
    try {
      for await (const event of lock.events()) this.#forward(event);
    } catch {
      // Only a burst that outran this loop ends up here. The status is still right, so carry on.
      await this.#forwardAll(lock);
    }
  }

  /** Follows the status of the process that owns the link, for as long as that one shows that it is alive. */
  async #mirror(signal: AbortSignal): Promise<void> {
    const { LinkClient } = await import("./link_client.ts");
    const client = await LinkClient.connect(this.options.folder, this.options.serial, signal);
    if (typeof client === "string") return this.#loseOwner(client === "silent");
    this.#toldOfSilence = false;
    const { connected, state, jammed, updatedAt } = this.#status = client.status;
    if (connected) this.announce({ type: "connection", connected, problem: null });
    if (connected && updatedAt) {
      this.announce({ type: "state", state, jammed, trigger: null, who: null, initial: true });
    }
    this.#setOwner("remote");
    try {
      for await (const event of client.events(signal)) this.#forward(event as LockEvent);
    } catch {
      // The owner is gone, and the next round finds the new one.
    }
    this.#setOwner(undefined);
    this.#loseOwner(client.ownerIsSilent);
  }

  /** With no word from an owner, the state is not known. */
  #loseOwner(isSilent: boolean): void {
    const { serial, name, battery, updatedAt, connected } = this.#status;
    if (!connected && (!isSilent || this.#toldOfSilence)) return;
    this.#toldOfSilence = isSilent;
    const problem = isSilent ? { code: "in-use" as const, message: OWNER_IS_SILENT } : null;
    this.announce({ type: "connection", connected: false, problem }, {
      ...blankStatus(serial, name),
      battery,
      updatedAt,
    });
  }

  #setOwner(owner: LinkOwnership["owner"]): void {
    this.#status = this.status;
    this.owner = owner;
    this.changes.notify();
  }

  #forward(event: LockEvent): void {
    this.#status = event.status;
    this.options.onEvent(event);
  }
}
