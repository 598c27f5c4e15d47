import { isGo } from "../internal/lock_model.ts";
import type { Fact } from "./codec.ts";
import type { LockError } from "./errors.ts";
import type { LockEvent, LockEventDetail, LockStatus } from "./types.ts";

const UNLINKED = { connected: false, state: "unknown", jammed: false, door: null, rssi: null } as const;

/** The status of a lock of which nothing is known yet. */
export function blankStatus(serial: string, name: string): LockStatus {
  const { connected, state, jammed, door, rssi } = UNLINKED;
  const battery = { level: null, charging: false };
  return { serial, name, connected, state, jammed, door, battery, rssi, updatedAt: null };
}

/** What is known of a lock. It turns authenticated facts into a status, and changes into events. */
export class StatusTracker {
  status: LockStatus;
  readonly #heard = new Set<Fact["type"]>();
  #problem: string | undefined;

  constructor(serial: string, name: string, private readonly send: (event: LockEvent) => void) {
    this.status = blankStatus(serial, name);
  }

  announce(detail: LockEventDetail, change: Partial<LockStatus> = {}): void {
    this.status = { ...this.status, ...change };
    this.send({ ...detail, at: new Date().toISOString(), status: this.status });
  }

  up(rssi: number | null): void {
    if (this.status.connected) return;
    this.#problem = undefined;
    this.#heard.clear();
    this.announce({ type: "connection", connected: true, problem: null }, { connected: true, rssi });
  }

  down(error: LockError | null): void {
    if (!this.status.connected && error?.message === this.#problem) return;
    this.#problem = error?.message;
    const problem = error && { code: error.code, message: error.message };
    this.announce({ type: "connection", connected: false, problem }, UNLINKED);
  }

  /** The door may have moved unseen. */
  forgetDoor(): void {
    if (this.status.door !== null) this.announce({ type: "door", door: null, initial: false }, { door: null });
  }

  /** Takes a fact. One that a later fact has overtaken changes nothing. */
  learn(fact: Fact, newest: boolean): void {
    if (fact.type === "accessory-battery") return this.announce(fact);
    if (!newest) return;
    const initial = !this.#heard.has(fact.type);
    this.#heard.add(fact.type);
    const before = this.status;
    // A GO has no charger, whatever it sends.
    const hasCharger = !isGo(before.serial);
    switch (fact.type) {
      case "state": {
        const { state, trigger, who } = fact;
        const jammed = fact.fault !== 0;
        this.status = { ...before, state, jammed, updatedAt: new Date().toISOString() };
        if (!initial && state === before.state && jammed === before.jammed) return;
        // An event is a change at the door even when it is the first report on a link.
        return this.announce({ type: "state", state, jammed, trigger, who, initial: initial && !fact.pushed });
      }
      case "door":
        if (fact.door !== before.door) this.announce({ ...fact, initial }, { door: fact.door });
        return;
      case "battery": {
        const level = fact.level === undefined ? before.battery.level : fact.level;
        const battery = { level, charging: fact.charging && hasCharger };
        if (!initial && level === before.battery.level && battery.charging === before.battery.charging) return;
        return this.announce({ type: "battery", ...battery, initial }, { battery });
      }
      case "charging":
        if (hasCharger) this.announce(fact);
        return;
      case "log-waiting":
        if (initial) this.announce(fact);
        return;
    }
  }
}
