import type { Grant } from "./grant.ts";

/** Who is calling, as a {@linkcode Scheme} found. */
export interface Identity {
  /** Names the caller in the history and the log, as `token:cleaner`. */
  readonly name: string;
  /** Tells apart credentials of the same name, so that each has its own idempotency keys. Default: `name`. */
  readonly id?: string;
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
  /** The caller, or undefined to let the next scheme try. `client` is the peer's address. A throw denies. */
  authenticate(request: Request, client: string | undefined): Identity | undefined | Promise<Identity | undefined>;
}

/** What follows `Authorization: Bearer`. */
export function bearerOf(request: Request): string | undefined {
  return /^Bearer +(\S{1,8192})$/i.exec(request.headers.get("authorization") ?? "")?.[1];
}
