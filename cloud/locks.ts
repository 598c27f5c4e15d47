import { whole } from "./check.ts";
import type { CloudCallOptions } from "./deadline.ts";
import { type CloudLock, cloudLock, type CloudLockState, type LockSync, lockSync } from "./devices.ts";
import { listOf } from "./fields.ts";
import { type LockChanges, type LockUpdate, updateLock } from "./lock_update.ts";
import type { LockReader } from "./mover.ts";
import { type CloudMoveOptions, runMove } from "./moves.ts";
import type { Transport } from "./transport.ts";

const SYNC_GAP_MS = 20_000;

/**
 * The account's locks. Reading needs `Device.Read`. A move also needs `Lock.Operate` and a Bridge; it is sent once,
 * and resolves with the state that proves it.
 */
export interface Locks {
  /** Every lock. Tedee allows a personal key ten of these in ten minutes. */
  list(options?: CloudCallOptions): Promise<CloudLock[]>;
  /** One lock. */
  get(id: number, options?: CloudCallOptions): Promise<CloudLock>;
  /** One lock's state. Tedee asks for 20 s between these. */
  sync(id: number, options?: CloudCallOptions): Promise<LockSync>;
  /** The states of every lock, or of those in `ids`. Tedee asks for 20 s between these. */
  syncAll(options?: CloudCallOptions & { readonly ids?: readonly number[] }): Promise<LockSync[]>;
  /**
   * Changes the name or the settings. It needs `Device.ReadWrite`, and the owner or an admin. Settings are then stored,
   * not applied: the lock has them once its `settingsPending` is false.
   */
  update(id: number, changes: LockChanges, options?: CloudCallOptions): Promise<LockUpdate>;
  /** Throws the bolt. */
  lock(id: number, options?: CloudMoveOptions): Promise<CloudLockState>;
  /** Draws the bolt, and never asks for a pull. `force` is for emergencies, when the lock has lost its position. */
  unlock(id: number, options?: CloudMoveOptions & { readonly force?: boolean }): Promise<CloudLockState>;
  /** Unlocks if need be, then pulls the latch exactly once. */
  open(id: number, options?: CloudMoveOptions): Promise<CloudLockState>;
  /** Pulls the latch of an unlocked door, exactly once. */
  pull(id: number, options?: CloudMoveOptions): Promise<CloudLockState>;
}

export function lockPath(id: number): string {
  return `/my/lock/${whole("The lock's id", id)}`;
}

export function locks(transport: Transport): Locks {
  const scope = "Device.Read";
  const query = { IncludeAccessories: true };
  let syncedAt = -Infinity;

  const api: Locks = {
    list: (options) => transport.send({ path: "/my/lock", query, scope, result: listOf(cloudLock) }, options),
    get: async (id, options) => await transport.send({ path: lockPath(id), query, scope, result: cloudLock }, options),
    async sync(id, options) {
      syncedAt = performance.now();
      return await transport.send({ path: `${lockPath(id)}/sync`, scope, result: lockSync }, options);
    },
    async syncAll({ ids, ...options } = {}) {
      if (ids?.length === 0) return [];
      const query = { id: ids?.map((id) => whole("A lock's id", id)) };
      syncedAt = performance.now();
      return await transport.send({ path: "/my/lock/sync", query, scope, result: listOf(lockSync) }, options);
    },
    update: (id, changes, options) => updateLock(transport, id, changes, options),
    lock: (id, options) => runMove(transport, reader, id, "lock", options),
    unlock: (id, options) => runMove(transport, reader, id, "unlock", options),
    open: (id, options) => runMove(transport, reader, id, "open", options),
    pull: (id, options) => runMove(transport, reader, id, "pull", options),
  };
  const reader: LockReader = {
    get: api.get,
    // The lock's own record holds the same state, and has only the account's limit.
    current: (id, options) => (performance.now() - syncedAt >= SYNC_GAP_MS ? api.sync : api.get)(id, options),
  };
  return api;
}
