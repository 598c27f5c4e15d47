/**
 * The Tedee cloud: sign-in and typed calls.
 *
 * @module
 */
export type { Certificate, Certificates, RevokedList, SignedTime } from "./certificates.ts";
export { type CloudOptions, TedeeCloud } from "./client.ts";
export { cleanPersonalKey, type Credential, memoryTokenStore, type Tokens, type TokenStore } from "./credential.ts";
export type { CloudLock, CloudLockSettings, CloudLockState, Device, DeviceList, Devices, LockSync } from "./devices.ts";
export { CloudError, type CloudErrorCode, type CloudErrorOptions } from "./errors.ts";
export type { Fetch } from "./http.ts";
export type { Locks } from "./locks.ts";
export type { Mobile, Mobiles } from "./mobiles.ts";
export type { AccessLevel, Schedule, WeekDay } from "./schedule.ts";
export { type OAuthScope, type Scope, SCOPES } from "./scopes.ts";
export type { CloudCallOptions } from "./transport.ts";
