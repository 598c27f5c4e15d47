/**
 * One lock: find it, connect, recover, command and watch, under the door rules. Most programs get their locks from
 * `openHome`, which keeps the keys and certificates that {@linkcode createLock} asks for.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { createLock } from "@latchkey/tedee/lock";
 * import { SimLock, SimRadio } from "@latchkey/tedee/sim";
 *
 * const simulated = new SimLock({ moveMs: 10 });
 * await using radio = new SimRadio([simulated]);
 * await using door = createLock({ serial: simulated.serial, name: "Door", radio, credentials: simulated.enrol() });
 * assert.equal((await door.unlock()).state, "unlocked");
 * ```
 *
 * @module
 */
export { blankStatus } from "./status_tracker.ts";
export { stateCode, stateName } from "./codec.ts";
export { LockError, type LockErrorCode } from "./errors.ts";
export { eventName } from "./event_names.ts";
export { type Sighting, sightingOf } from "./finder.ts";
export { createLock } from "./lock.ts";
export type { AddressBook, LockCredentials, LockOptions } from "./options.ts";
export { parseSerial } from "./serial.ts";
export type * from "./types.ts";
