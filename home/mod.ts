/**
 * What this machine remembers: its key, its enrolment, certificates, tokens and history. It hands out locks.
 *
 * @module
 */
export { backUpHome, planRestore } from "./backup/mod.ts";
export type * from "./backup/types.ts";
export { HomeError, type HomeErrorCode } from "./errors.ts";
export { findLock } from "./find.ts";
export { openHome } from "./home.ts";
export type * from "./radio_types.ts";
export type * from "./names/types.ts";
export type * from "./types.ts";
