// Connecting to one of BlueZ's device objects, and disconnecting.
import { succeedsWithin } from "../../internal/wait.ts";
import { problem } from "../problems.ts";
import type { Bus, Properties } from "./bus.ts";
import { errorName, isInProgress } from "./errors.ts";

/** Long enough to know that BlueZ has the request. It finishes a disconnect without us. */
const DISCONNECT_WAIT_MS = 100;

/** One device, as one adapter knows it. */
export class Device {
  constructor(readonly bus: Bus, readonly path: string) {}

  /** Empty once BlueZ has deleted the object. */
  get properties(): Properties {
    return this.bus.get(this.path, "Device1") ?? {};
  }

  get connected(): boolean {
    return this.properties.Connected === true;
  }

  get kept(): boolean {
    return this.properties.Trusted === true;
  }

  /** BlueZ deletes a device, with its GATT table, 30 s after a link, unless it was marked as trusted during one. */
  async keep(): Promise<void> {
    if (!this.kept) await this.#set("Trusted", true);
  }

  /** Resolves once the link is up. */
  async connect(): Promise<void> {
    // BlueZ may have died in the middle of `#dropAtOnce`.
    if (this.kept && this.properties.Blocked) await this.#set("Blocked", false);
    await this.bus.call(this.path, "Device1", "Connect", { unlimited: true }).catch((error) => {
      // A dead process may have left a connect running. It serves as well as our own.
      if (!isInProgress(error) && errorName(error) !== "AlreadyConnected") throw error;
    });
  }

  servicesResolved(signal: AbortSignal): Promise<void> {
    let wasUp = false;
    return this.bus.until(() => {
      const gone = !this.bus.get(this.path, "Device1");
      if (gone || (wasUp && !this.connected)) throw problem("not-connected", "it dropped while connecting");
      wasUp = this.connected;
      return wasUp && this.properties.ServicesResolved === true;
    }, signal);
  }

  /** Also cancels a connect. Resolves once the link is down, and never rejects. */
  async disconnect(): Promise<void> {
    const done = this.bus.call(this.path, "Device1", "Disconnect", { unlimited: true });
    await Promise.allSettled([done, this.kept && this.connected && this.#dropAtOnce()]);
  }

  /**
   * After `Disconnect`, BlueZ leaves the link up for 2 s, in which the device cannot be reached again and a write may
   * still go out. Blocking a device skips that wait. Both requests leave together, so our death leaves it unblocked.
   */
  #dropAtOnce(): Promise<unknown> {
    return Promise.all([this.#set("Blocked", true), this.#set("Blocked", false)]);
  }

  #set(name: string, value: boolean): Promise<void> {
    return this.bus.setFlag(this.path, "Device1", name, value);
  }
}

/** Waits for a disconnect, but not for all of a slow one. */
export async function waitBriefly(dropped: Promise<void>): Promise<void> {
  await succeedsWithin(dropped, DISCONNECT_WAIT_MS);
}
