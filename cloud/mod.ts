/**
 * The Tedee cloud: sign-in and typed calls.
 *
 * @module
 */
export type { Activity, ActivityOptions } from "./activity.ts";
export { TEDEE_API_URL } from "./audience.ts";
export type { Certificate, Certificates, RevokedList, SignedTime } from "./certificates.ts";
export { readClaims } from "./claims.ts";
export { type CloudOptions, TedeeCloud } from "./client.ts";
export {
  type AccessToken,
  cleanPersonalKey,
  type Credential,
  memoryTokenStore,
  type Provider,
  type Tokens,
  type TokenStore,
} from "./credential.ts";
export type { CloudCallOptions } from "./deadline.ts";
export type { CloudLock, CloudLockSettings, CloudLockState, Device, DeviceList, Devices, LockSync } from "./devices.ts";
export { CloudError, type CloudErrorCode, type CloudErrorOptions } from "./errors.ts";
export { fetchOnce } from "./fetch_once.ts";
export type { Fetch } from "./http.ts";
export type { LockChanges, LockUpdate } from "./lock_update.ts";
export type { Locks } from "./locks.ts";
export type { Mobile, Mobiles } from "./mobiles.ts";
export type { CloudMoveOptions } from "./moves.ts";
export type { PersonalKey, PersonalKeyInput, PersonalKeys } from "./personal_keys.ts";
export type { Pin, PinInput, PinList, Pins } from "./pins.ts";
export { type ClientCredentialsRequest, signInAsClient } from "./provider.ts";
export { type RefreshOptions, refreshSignIn } from "./refresh.ts";
export type { AccessLevel, Schedule, WeekDay } from "./schedule.ts";
export { type OAuthScope, type Scope, SCOPES } from "./scopes.ts";
export type { Principal, Share, ShareRule, Shares } from "./shares.ts";
export {
  beginSignIn,
  finishSignIn,
  type FinishSignInOptions,
  type PendingSignIn,
  type ProviderSignInRequest,
  type ResponseMode,
  type SignInRequest,
} from "./sign_in.ts";
export type { TokenRequestOptions } from "./token_endpoint.ts";
