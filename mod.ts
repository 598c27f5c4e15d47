/**
 * Operates Tedee smart locks straight over Bluetooth LE. Unofficial.
 *
 * @example Unlock a door. Leave out the simulation's options, and this is a real one.
 * ```ts
 * import assert from "node:assert/strict";
 * import { mkdtemp, rm } from "node:fs/promises";
 * import { tmpdir } from "node:os";
 * import { openHome } from "@latchkey/tedee";
 * import { startSimulation } from "@latchkey/tedee/sim";
 *
 * const path = await mkdtemp(`${tmpdir()}/latchkey-`);
 * await using cleanup = new AsyncDisposableStack();
 * cleanup.defer(() => rm(path, { recursive: true }));
 * await using simulation = await startSimulation({ locks: [{ moveMs: 10 }] });
 *
 * await using home = await openHome({ path, env: simulation.env, radio: simulation.radio });
 * await home.setup();
 * await using door = await home.lock("Front door");
 * assert.equal((await door.unlock()).state, "unlocked");
 * ```
 *
 * @module
 */
export { type EnrolledLock, type Home, HomeError, type HomeOptions, openHome } from "./home/mod.ts";
export {
  type CallOptions,
  type Lock,
  LockError,
  type LockEvent,
  type LockState,
  type LockStatus,
  type MoveOptions,
} from "./lock/mod.ts";
