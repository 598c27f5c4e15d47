import { hash, randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { Home, Shelf } from "../../home/mod.ts";
import { GatewayError } from "../errors.ts";
import { type Author, recordChange } from "./changes.ts";
import { checkedGrant, type Grant, hasExpired } from "./grant.ts";
import { checkedName, nameKey } from "./names.ts";
import { bearerOf, type Identity, type Scheme } from "./scheme.ts";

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
 * Revoking or changing it waits this out before it returns, so no request after it gets through.
 */
const LEASE_MS = 2;

/** Bearer tokens by their SHA-256. They are 256 random bits, so a slow hash would add nothing. */
export function bearerShelf(home: Home): Shelf<TokenInfo> {
  return home.shelf("bearer-tokens");
}

/** Bridge tokens by their secret: the Bridge's scheme hashes it with a timestamp, so it must be kept in the clear. */
export function bridgeShelf(home: Home): Shelf<TokenInfo> {
  return home.shelf("bridge-tokens");
}

export function digest(secret: string): string {
  return hash("sha256", secret, "base64url");
}

/** Makes a token and returns its secret, which cannot be shown again. The name of an expired token is free. */
export function addToken(
  home: Home,
  name: string,
  grant: Grant,
  options: Author & { readonly bridge?: boolean } = {},
): string {
  const { bridge = false } = options;
  const token: TokenInfo = { name: checkedName(name), bridge, grant: checkedGrant(grant), createdAt: Date.now() };
  if (listTokens(home).some((other) => nameKey(other.name) === nameKey(name) && !hasExpired(other.grant, home.clock))) {
    throw new GatewayError("exists", `There is a token named "${token.name}". Revoke it, or choose another name.`);
  }
  removeToken(home, name);
  const secret = bridge ? randomBytes(16).toString("hex") : PREFIX + randomBytes(32).toString("hex");
  if (bridge) bridgeShelf(home).set(secret, token);
  else bearerShelf(home).set(digest(secret), token);
  recordChange(home, options, "add", idOf(token), token.grant);
  return secret;
}

/** Every token by name, the expired ones too. */
export function listTokens(home: Home): TokenInfo[] {
  return [...bearerShelf(home).entries(), ...bridgeShelf(home).entries()]
    .map(([, token]) => token)
    .sort((a, b) => a.name.localeCompare(b.name));
}

/** Ends a token, in every running gateway too, and says whether there was one. */
export function revokeToken(home: Home, name: string, author: Author = {}): boolean {
  const token = removeToken(home, name);
  if (token) recordChange(home, author, "revoke", idOf(token));
  return token !== undefined;
}

function idOf({ bridge, name }: TokenInfo): string {
  return `${bridge ? "bridge" : "token"}:${name}`;
}

function removeToken(home: Home, name: string): TokenInfo | undefined {
  let found: TokenInfo | undefined;
  for (const shelf of [bearerShelf(home), bridgeShelf(home)]) {
    for (const [key, token] of shelf.entries()) {
      if (nameKey(token.name) === nameKey(name) && shelf.delete(key)) found = token;
    }
  }
  if (found) waitOutLeases();
  return found;
}

export function waitOutLeases(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * LEASE_MS);
}

/** The Bridge tokens that have not expired, as stored now. */
export function bridgeTokens(home: Home): (TokenInfo & { secret: string })[] {
  return bridgeShelf(home).entries()
    .filter(([, { grant }]) => !hasExpired(grant, home.clock))
    .map(([secret, token]) => ({ ...token, secret }));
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
        const revoked = () => !isDeepStrictEqual(shelf.get(id), token);
        leased.set(secret, { name: idOf(token), id, since: token.createdAt, grant: token.grant, revoked });
      }
      return leased.get(secret);
    },
  };
}
