import { randomBytes } from "node:crypto";
import type { Home, Shelf } from "../../home/mod.ts";
import { recordChange } from "./changes.ts";
import { Guests } from "./guests.ts";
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
 * What the page keeps in place of a password or an invitation. It is a Bearer secret and not a cookie, because a browser
 * sends cookies by itself, and also to every other port of the same host.
 */
export class Sessions implements Scheme {
  readonly name = "session";
  readonly anyHost = true;
  /** Deferred, so that a user can sign in on a full disk. */
  readonly #sessions: Shelf<Session>;
  readonly #users: Shelf<User>;
  readonly #guests: Guests;

  constructor(private readonly home: Home) {
    this.#sessions = home.shelf("sessions", { deferred: true });
    this.#users = userShelf(home);
    this.#guests = new Guests(home);
  }

  /** Returns the new secret, or undefined if this is no user. The user's oldest sessions make room. */
  begin({ id: salt }: Identity): string | undefined {
    const [user] = this.#users.entries().find(([, { password }]) => password.salt === salt) ?? [];
    if (user === undefined || salt === undefined) return undefined;
    const newestFirst = this.#of(user).sort(([, a], [, b]) => b.expiresAt - a.expiresAt);
    for (const [key] of newestFirst.slice(MAX_PER_USER - 1)) this.#sessions.delete(key);
    const secret = PREFIX + randomBytes(32).toString("hex");
    const expiresAt = this.home.clock.now() + LIFETIME_MS;
    this.#sessions.set(digest(secret), { user, salt, expiresAt }, { expiresAt });
    return secret;
  }

  /** Ends the session that sent a request. A guest cannot begin another, so that is a change for the history. */
  end(request: Request, client: string | undefined): void {
    const guest = this.#guests.authenticate(request);
    if (!guest?.id) return void this.#sessions.delete(digest(bearerOf(request) ?? ""));
    this.#guests.signOut(guest.id);
    recordChange(this.home, { by: guest.name, client }, "sign-out", guest.name);
  }

  /** `user` is the user's key on the shelf. */
  hasAny(user: string): boolean {
    const salt = this.#users.get(user)?.password.salt;
    return this.#of(user).some(([, session]) => session.salt === salt);
  }

  /** Throws if the disk does not take it: other processes, and this one after a restart, would let the sessions in. */
  endAll(user: string): void {
    for (const [key] of this.#of(user)) this.#sessions.delete(key);
    const stored = this.home.shelf<Session>("sessions");
    for (const [key, session] of stored.entries()) if (session.user === user) stored.delete(key);
  }

  authenticate(request: Request): Identity | undefined {
    const secret = bearerOf(request);
    if (!secret?.startsWith(PREFIX)) return this.#guests.authenticate(request);
    const key = digest(secret);
    const session = this.#live(key);
    const user = session && this.#users.get(session.user);
    if (!user || user.password.salt !== session.salt) return undefined;
    const identity = identityOf(user, this.#users);
    return { ...identity, revoked: () => !this.#live(key) || identity.revoked() };
  }

  #live(key: string): Session | undefined {
    const session = this.#sessions.get(key);
    return session && !this.home.clock.hasPassed(session.expiresAt) ? session : undefined;
  }

  #of(user: string): [string, Session][] {
    return this.#sessions.entries().filter(([, session]) => session.user === user);
  }
}
