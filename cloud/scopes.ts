import { invalid } from "./check.ts";

/** Every scope that a personal key or a sign-in can have. `ReadWrite` includes `Read`. */
export const SCOPES = [
  "Account.Read",
  "Account.ReadWrite",
  "AccessLink.Read",
  "AccessLink.ReadWrite",
  "Bridge.Operate",
  "Device.Read",
  "Device.ReadWrite",
  "DeviceActivity.Read",
  "DeviceCertificate.Operate",
  "DeviceShare.Read",
  "DeviceShare.ReadWrite",
  "Lock.Operate",
  "Mobile.Read",
  "Mobile.ReadWrite",
  "Organization.Read",
  "Organization.ReadWrite",
] as const;

/** One of {@linkcode SCOPES}. */
export type Scope = typeof SCOPES[number];

/** A scope of a sign-in. `user_impersonation` is always asked for; `offline_access` brings a refresh token. */
export type OAuthScope = Scope | "user_impersonation" | "offline_access";

const PREFIX = "https://tedee.onmicrosoft.com/api/";

/** The value of OAuth's `scope` parameter. */
export function scopeParameter(scopes: readonly OAuthScope[]): string {
  return scopes.map((scope) => scope === "offline_access" ? scope : PREFIX + scope).join(" ");
}

export function checkScopes<T extends string>(scopes: readonly T[], known: readonly T[]): T[] {
  if (scopes.length > 0 && scopes.every((scope) => known.includes(scope))) return [...new Set(scopes)];
  return invalid(`The scopes must be one or more of ${known.join(", ")}.`);
}
