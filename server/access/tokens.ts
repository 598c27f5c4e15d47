import { hash, randomBytes } from "node:crypto";
import type { Home, Shelf } from "../../home/mod.ts";
import { GatewayError } from "../errors.ts";
import { type Grant, hasExpired } from "./grant.ts";
import { checkedName, nameKey } from "./names.ts";
import { bearerOf, type Identity, type Scheme } from "./scheme.ts";

export { type Action, actionFor, allows, covers, type Grant } from "./grant.ts";

/** A token, without its secret. */
export interface TokenInfo {
  /** Names its holder in the history. */
  readonly name: string;
  /** Whether it is for the Bridge-compatible API, and for nothing else. */
  readonly bridge: boolean;
  /** What it may do. */
  readonly grant: Grant;
  /** When it was made, in epoch milliseconds. */
  readonly createdAt: number;
}

const PREFIX = "lk_";
/**
 * A gateway trusts a token that it has read for this long, since the read costs more than the rest of a request.
 * Revoking waits this out before it returns, so no request after it gets through.
 */
const LEASE_MS = 2;

/** Bearer tokens by their SHA-256. They are 256 random bits, so a slow hash would add nothing. */
function bearerShelf(home: Home): Shelf<TokenInfo> {
  return home.shelf("bearer-tokens");
}

/** Bridge tokens by their secret: the Bridge's scheme hashes it with a timestamp, so it must be kept in the clear. */
function bridgeShelf(home: Home): Shelf<TokenInfo> {
  return home.shelf("bridge-tokens");
}

export function digest(secret: string): string {
  return hash("sha256", secret, "base64url");
}

/** Makes a token and returns its secret, which cannot be shown again. The name of an expired token is free. */
export function addToken(home: Home, name: string, grant: Grant, options: { readonly bridge?: boolean } = {}): string {
  const { bridge = false } = options;
  const token: TokenInfo = { name: checkedName(name), bridge, grant, createdAt: Date.now() };
  if (listTokens(home).some((other) => nameKey(other.name) === nameKey(name) && !hasExpired(other.grant))) {
    throw new GatewayError("exists", `There is a token named "${token.name}". Revoke it, or choose another name.`);
  }
  revokeToken(home, name);
  const secret = bridge ? randomBytes(16).toString("hex") : PREFIX + randomBytes(32).toString("hex");
  if (bridge) bridgeShelf(home).set(secret, token);
  else bearerShelf(home).set(digest(secret), token);
  return secret;
}

/** Every token by name, the expired ones too. */
export function listTokens(home: Home): TokenInfo[] {
  return [...bearerShelf(home).entries(), ...bridgeShelf(home).entries()]
    .map(([, token]) => token)
    .sort((a, b) => a.name.localeCompare(b.name));
}

/** Ends a token, in every running gateway too, and says whether there was one. */
export function revokeToken(home: Home, name: string): boolean {
  let found = false;
  for (const shelf of [bearerShelf(home), bridgeShelf(home)]) {
    for (const [key, token] of shelf.entries()) {
      if (nameKey(token.name) === nameKey(name) && shelf.delete(key)) found = true;
    }
  }
  if (found) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * LEASE_MS);
  return found;
}

/** The Bridge tokens that have not expired, as stored now. */
export function bridgeTokens(home: Home): { name: string; secret: string; grant: Grant }[] {
  return bridgeShelf(home).entries()
    .filter(([, { grant }]) => !hasExpired(grant))
    .map(([secret, { name, grant }]) => ({ name, secret, grant }));
}

/** Takes `Authorization: Bearer lk_…`. */
export function tokenScheme(home: Home): Scheme {
  const shelf = bearerShelf(home);
  const leased = new Map<string, Identity>();
  let leaseEndsAt = 0;
  return {
    name: "token",
    anyHost: true,
    authenticate(request) {
      const secret = bearerOf(request);
      if (!secret?.startsWith(PREFIX)) return undefined;
      const now = performance.now();
      if (now >= leaseEndsAt) {
        leased.clear();
        leaseEndsAt = now + LEASE_MS;
      }
      if (!leased.has(secret)) {
        const id = digest(secret);
        const token = shelf.get(id);
        if (!token) return undefined;
        leased.set(secret, { name: `token:${token.name}`, id, grant: token.grant, revoked: () => !shelf.get(id) });
      }
      return leased.get(secret);
    },
  };
}
