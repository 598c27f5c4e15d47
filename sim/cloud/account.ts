import type { SimAuthority } from "../authority.ts";
import { refuse } from "./route.ts";
import type { BridgedLock, SimAccessory, SimActivity, SimCloudFaults, SimMobile } from "./types.ts";

/** The state that the routes share. */
export interface Account {
  readonly authority: SimAuthority;
  readonly locks: readonly BridgedLock[];
  readonly mobiles: SimMobile[];
  readonly activity: SimActivity[];
  readonly accessories: readonly SimAccessory[];
  readonly faults: SimCloudFaults;
  readonly certificateLifeMs: number;
}

export const OWNER = { id: "0b5e7c1a-52d4-4c0e-9a53-6f1d2e3a4b5c", name: "Demo owner", email: "owner@example.com" };

export function lockOf(account: Account, id: string | null | undefined): BridgedLock {
  return account.locks.find((lock) => String(lock.id) === id) ?? refuse(404, "Device not found.");
}

export function isBridged({ faults }: Account): boolean {
  return !faults.noBridge && !faults.disconnected;
}
