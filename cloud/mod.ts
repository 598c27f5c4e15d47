/**
 * The Tedee cloud: sign-in and typed calls.
 *
 * @module
 */
export type { Activity, ActivityOptions } from "./activity.ts";
export type { Certificate, Certificates, RevokedList, SignedTime } from "./certificates.ts";
export { readClaims } from "./claims.ts";
export { type CloudOptions, TedeeCloud } from "./client.ts";
export { cleanPersonalKey, type Credential, memoryTokenStore, type Tokens, type TokenStore } from "./credential.ts";
export type { CloudLock, CloudLockSettings, CloudLockState, Device, DeviceList, Devices, LockSync } from "./devices.ts";
export { CloudError, type CloudErrorCode, type CloudErrorOptions } from "./errors.ts";
export { fetchOnce } from "./fetch_once.ts";
export type { Fetch } from "./http.ts";
export type { Locks } from "./locks.ts";
export type { Mobile, Mobiles } from "./mobiles.ts";
export type { CloudMoveOptions } from "./moves.ts";
export type { PersonalKey, PersonalKeyInput, PersonalKeys } from "./personal_keys.ts";
export type { Pin, PinInput, PinList, Pins } from "./pins.ts";
export type { AccessLevel, Schedule, WeekDay } from "./schedule.ts";
export { type OAuthScope, type Scope, SCOPES } from "./scopes.ts";
export type { Principal, Share, ShareRule, Shares } from "./shares.ts";
export {
  beginSignIn,
  finishSignIn,
  type FinishSignInOptions,
  type PendingSignIn,
  type ResponseMode,
  type SignInRequest,
} from "./sign_in.ts";
export type { CloudCallOptions } from "./transport.ts";
