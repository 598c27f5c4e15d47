/**
 * A simulated lock, radio and cloud, with faults to switch on, for the demo and for your own tests.
 *
 * @example A jam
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
 * await using simulation = await startSimulation({ locks: [{ moveMs: 10, faults: { jam: true } }] });
 * await using home = await openHome({ path, env: simulation.env, radio: simulation.radio });
 * await home.setup();
 * await using door = await home.lock();
 * await assert.rejects(door.open(), { code: "jammed" });
 * assert.equal(simulation.locks[0]?.pulls, 0);
 * ```
 *
 * @module
 */
export { type Grant, SimAuthority } from "./authority.ts";
export * from "./cloud/mod.ts";
export type { SimPeer } from "./endpoint.ts";
export { SimProxy, type SimProxyOptions, type SimProxySocket } from "./esphome/proxy.ts";
export type { SimFaults } from "./faults.ts";
export { SimLock, type SimLockOptions } from "./lock.ts";
export { SimRadio, type SimRadioOptions } from "./radio.ts";
export { type Simulation, startSimulation } from "./simulation.ts";
