import type { LockStatus } from "../../lock/mod.ts";
import { covers, type Grant } from "../access/grant.ts";
import type { Fleet, ServedLock } from "./fleet.ts";

export interface Status extends LockStatus {
  /** How long ago the lock last reported. */
  readonly ageMs: number | null;
  readonly certificateExpiresAt: string;
  /** Why there is no link, if that is known. */
  readonly problem: { readonly code: string; readonly message: string } | null;
}

/** A lock's status as our own API shows it: what the lock knows, with its age and what the gateway knows. */
export class Statuses {
  readonly #fleet: Fleet;
  readonly #problems = new Map<string, Status["problem"]>();

  constructor(fleet: Fleet) {
    this.#fleet = fleet;
    fleet.subscribe((event) => {
      if (event.type === "connection") this.#problems.set(event.status.serial, event.problem);
      if (event.type === "removed") this.#problems.delete(event.serial);
    });
  }

  of({ enrolled, lock }: ServedLock, status: LockStatus = lock.status): Status {
    // Member by member: it is several times quicker than a spread, and this is the hottest path.
    return {
      serial: enrolled.serial,
      name: enrolled.name,
      connected: status.connected,
      state: status.state,
      jammed: status.jammed,
      door: status.door,
      battery: status.battery,
      rssi: status.rssi,
      updatedAt: status.updatedAt,
      ageMs: status.updatedAt === null ? null : Math.max(0, Date.now() - Date.parse(status.updatedAt)),
      certificateExpiresAt: enrolled.certificateExpiresAt,
      problem: status.connected ? null : this.#problems.get(enrolled.serial) ?? null,
    };
  }

  /** Those that a grant covers. */
  visible(grant: Grant): Status[] {
    return this.#fleet.list().filter(({ enrolled }) => covers(grant, enrolled.serial)).map((served) => this.of(served));
  }
}
