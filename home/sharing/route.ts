import { rmSync } from "node:fs";
import { Changes } from "../../internal/changes.ts";
import { messageOf } from "../../internal/text.ts";
import { onAbort, sleep } from "../../internal/wait.ts";
import { blankStatus, type Lock, type LockEvent, type LockEventDetail, type LockStatus } from "../../lock/mod.ts";
import { LOCK_POLL_MS, tryFileLock } from "../file_lock.ts";
import type { Lendable } from "./lender.ts";
import { socketPath } from "./wire.ts";

const STORAGE_RETRY_MS = 5000;

export interface RouteOptions {
  readonly folder: string;
  readonly serial: string;
  readonly name: string;
  /** Makes the lock over this process's radio, with a held link. */
  open(): Lock;
  /** What other processes get when this one lends the link. */
  readonly lendable: Lendable;
  onEvent(event: LockEvent): void;
  warn(message: string): void;
}

/** Sees to it that one process owns a lock's link: this one if it is free, or else the one whose status it mirrors. */
export class Route {
  /** Notified when any of the members below changes. */
  readonly changes: Changes = new Changes();
  readonly socket: string;
  /** The lock itself while this process owns the link, "borrowed" while another lends it, and else nothing. */
  way: Lock | "borrowed" | undefined;
  /** Why it cannot even be asked who owns the link. */
  failure: unknown;
  #status: LockStatus;
  #lends = false;

  constructor(private readonly options: RouteOptions) {
    this.socket = socketPath(options.folder, options.serial);
    this.#status = blankStatus(options.serial, options.name);
  }

  get status(): LockStatus {
    return typeof this.way === "object" ? this.way.status : this.#status;
  }

  /** From now on, a link that this process owns is open to others. A command that ends at once never calls this. */
  startLending(): void {
    this.#lends = true;
    this.changes.notify();
  }

  announce(detail: LockEventDetail, status: LockStatus = this.status): void {
    this.#pass({ ...detail, at: new Date().toISOString(), status });
  }

  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        using claim = tryFileLock(this.options.folder, this.options.serial);
        this.failure = undefined;
        await (claim ? this.#own(signal) : this.#borrow(signal));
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
    rmSync(this.socket, { force: true });
    const lock = this.options.open();
    const passing = this.#passAll(lock);
    let lending: AsyncDisposable | void = undefined;
    try {
      this.#take(lock);
      // At once, so that the next call is never handed a lock that is about to close.
      onAbort(signal, () => this.#take(undefined));
      await this.changes.until(() => this.#lends, signal);
      const { lend } = await import("./lender.ts");
      lending = await lend(this.options.lendable, this.socket).catch((error) =>
        this.options.warn(`Other commands cannot use this lock while this one runs: ${messageOf(error)}`)
      );
      await this.changes.until(() => false, signal);
    } finally {
      this.#take(undefined);
      await lending?.[Symbol.asyncDispose]();
      await Promise.all([lock.close(), passing]);
    }
  }

  async #passAll(lock: Lock): Promise<void> {
    try {
      for await (const event of lock.events()) this.#pass(event);
    } catch {
      // Only a burst that outran this loop ends up here. The status is still right, so carry on.
      await this.#passAll(lock);
    }
  }

  async #borrow(signal: AbortSignal): Promise<void> {
    const { Visit } = await import("./borrower.ts");
    const visit = await Visit.open(this.socket, signal);
    if (!visit) return;
    const { status } = visit;
    const { connected, state, jammed } = this.#status = status;
    if (connected) this.announce({ type: "connection", connected, problem: null });
    if (connected && status.updatedAt) {
      this.announce({ type: "state", state, jammed, trigger: null, who: null, initial: true });
    }
    this.#take("borrowed");
    try {
      for await (const event of visit.ask({ method: "events" }, { signal })) this.#pass(event as LockEvent);
    } catch {
      // The owner is gone, and the next round finds the new one.
    }
    this.#take(undefined);
    const { serial, name, battery, updatedAt, connected: wasConnected } = this.#status;
    const down = { ...blankStatus(serial, name), battery, updatedAt };
    if (wasConnected) this.announce({ type: "connection", connected: false, problem: null }, down);
  }

  #take(way: Route["way"]): void {
    this.#status = this.status;
    this.way = way;
    this.changes.notify();
  }

  #pass(event: LockEvent): void {
    this.#status = event.status;
    this.options.onEvent(event);
  }
}
