import { randomBytes } from "node:crypto";
import type { Home, Shelf } from "../../home/mod.ts";
import { bearerOf, type Identity, type Scheme } from "./scheme.ts";
import { digest } from "./tokens.ts";
import { identityOf, type User, userShelf } from "./users.ts";

const PREFIX = "lks_";
const LIFETIME_MS = 30 * 86_400_000;
const MAX_PER_USER = 20;

interface Session {
  /** The user's key on the shelf. */
  readonly user: string;
  /** The salt of the password that began it. */
  readonly salt: string;
  readonly expiresAt: number;
}

/**
 * What the page keeps in place of a password. It is a Bearer secret and not a cookie, because a browser sends cookies
 * by itself, and also to every other port of the same host.
 */
export class Sessions implements Scheme {
  readonly name = "session";
  readonly anyHost = true;
  readonly #sessions: Shelf<Session>;
  readonly #users: Shelf<User>;

  constructor(home: Home) {
    this.#sessions = home.shelf("sessions");
    this.#users = userShelf(home);
  }

  /** Returns the new secret, or undefined if this is no user. The user's oldest sessions make room. */
  begin({ id: salt }: Identity): string | undefined {
    const [user] = this.#users.entries().find(([, { password }]) => password.salt === salt) ?? [];
    if (user === undefined || salt === undefined) return undefined;
    const newestFirst = this.#sessions.entries()
      .filter(([, session]) => session.user === user)
      .sort(([, a], [, b]) => b.expiresAt - a.expiresAt);
    for (const [key] of newestFirst.slice(MAX_PER_USER - 1)) this.#sessions.delete(key);
    const secret = PREFIX + randomBytes(32).toString("hex");
    const expiresAt = Date.now() + LIFETIME_MS;
    this.#sessions.set(digest(secret), { user, salt, expiresAt }, { expiresAt });
    return secret;
  }

  end(request: Request): void {
    this.#sessions.delete(digest(bearerOf(request) ?? ""));
  }

  authenticate(request: Request): Identity | undefined {
    const secret = bearerOf(request);
    if (!secret?.startsWith(PREFIX)) return undefined;
    const key = digest(secret);
    const session = this.#sessions.get(key);
    const user = session && this.#users.get(session.user);
    if (!user || user.password.salt !== session.salt) return undefined;
    const identity = identityOf(user, this.#users);
    return { ...identity, revoked: () => !this.#sessions.get(key) || identity.revoked() };
  }
}
