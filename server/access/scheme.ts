import type { Clock } from "../../home/mod.ts";
import { type Grant, hasExpired } from "./grant.ts";

/** Who is calling, as a {@linkcode Scheme} found. */
export interface Identity {
  /** Names the caller in the history and the log, as `token:cleaner`. */
  readonly name: string;
  /** Tells apart credentials of the same name, so that each has its own idempotency keys. Default: `name`. */
  readonly id?: string;
  /** When the name became this holder's, in epoch milliseconds. Earlier moves and uses under it are someone else's. */
  readonly since?: number;
  /** What the caller may do. The gateway enforces all of it, the expiry too. */
  readonly grant: Grant;
  /** Asked while an event stream is open or a move is waiting. True ends them. */
  revoked?(): boolean;
}

/** One way to sign in. */
export interface Scheme {
  /** How `access` refers to it. */
  readonly name: string;
  /**
   * Set this if the credential is a secret that cannot be guessed, and that no browser sends by itself. Other schemes
   * are asked only under a host name that is known to be the gateway's, which defeats DNS rebinding.
   */
  readonly anyHost?: boolean;
  /** Set this to be asked only on the routes whose `access` names the scheme. */
  readonly onlyWhereNamed?: boolean;
  /** The caller, or undefined to let the next scheme try. `client` is the peer's address. A throw denies. */
  authenticate(request: Request, client: string | undefined): Identity | undefined | Promise<Identity | undefined>;
}

/** Whether a credential that was good a moment ago no longer is. One that cannot be checked has lapsed. */
export function hasLapsed(identity: Identity, clock: Clock): boolean {
  try {
    return hasExpired(identity.grant, clock) || (identity.revoked?.() ?? false);
  } catch {
    return true;
  }
}

/** What follows `Authorization: Bearer`. */
export function bearerOf(request: Request): string | undefined {
  return /^Bearer +(\S{1,8192})$/i.exec(request.headers.get("authorization") ?? "")?.[1];
}
