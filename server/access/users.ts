import { isDeepStrictEqual } from "node:util";
import type { Home, Shelf } from "../../home/mod.ts";
import { GatewayError } from "../errors.ts";
import { type Author, recordChange } from "./changes.ts";
import { checkedGrant, type Grant, hasExpired } from "./grant.ts";
import { checkedName, nameKey } from "./names.ts";
import { hashPassword, type PasswordHash } from "./passwords.ts";
import type { Identity } from "./scheme.ts";

/** A user, without the password. */
export interface UserInfo {
  /** Matched in any case. */
  readonly name: string;
  /** What the user may do. */
  readonly grant: Grant;
  /** When the user was added, in epoch milliseconds. */
  readonly createdAt: number;
}

export interface User extends UserInfo {
  readonly password: PasswordHash;
}

export function userShelf(home: Home): Shelf<User> {
  return home.shelf("users");
}

/** Adds a user who signs in with a password of 8 to 256 characters. The name of an expired user is free. */
export async function addUser(
  home: Home,
  name: string,
  password: string,
  grant: Grant,
  author: Author = {},
): Promise<void> {
  const user = {
    name: checkedName(name),
    grant: checkedGrant(grant),
    createdAt: Date.now(),
    password: await hashPassword(password),
  };
  const shelf = userShelf(home);
  const before = shelf.get(nameKey(name));
  if (before && hasExpired(before.grant, home.clock)) shelf.delete(nameKey(name));
  if (!shelf.add(nameKey(name), user)) {
    throw new GatewayError("exists", `There is a user named "${user.name}". Remove that one, or choose another name.`);
  }
  recordChange(home, author, "add", `user:${user.name}`, user.grant);
}

/** Changes a password, which signs the user out everywhere, and says whether there is such a user. */
export async function setPassword(home: Home, name: string, password: string, author: Author = {}): Promise<boolean> {
  const hashed = await hashPassword(password);
  const shelf = userShelf(home);
  const user = shelf.get(nameKey(name));
  if (!user) return false;
  shelf.set(nameKey(name), { ...user, password: hashed });
  recordChange(home, author, "password", `user:${user.name}`);
  return true;
}

/** Every user by name, the expired ones too. */
export function listUsers(home: Home): UserInfo[] {
  return userShelf(home).entries()
    .map(([, { name, grant, createdAt }]) => ({ name, grant, createdAt }))
    .sort((a, b) => a.name.localeCompare(b.name));
}

/** Removes a user, in every running gateway too, and says whether there was one. */
export function removeUser(home: Home, name: string, author: Author = {}): boolean {
  const user = userShelf(home).get(nameKey(name));
  if (!user || !userShelf(home).delete(nameKey(name))) return false;
  recordChange(home, author, "revoke", `user:${user.name}`);
  return true;
}

/** Its `id` is the password's salt. It ends when the password or the rights change. */
export function identityOf(user: User, shelf: Shelf<User>): Required<Identity> {
  const { name, grant, createdAt, password: { salt } } = user;
  const revoked = () => !isDeepStrictEqual(shelf.get(nameKey(name)), user);
  return { name: `user:${name}`, id: salt, since: createdAt, grant, revoked };
}
