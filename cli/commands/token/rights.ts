// The rights of a token or a user, from flags and back to text.
import type { Home } from "../../../home/mod.ts";
import { ACTIONS, type Grant, type UserInfo } from "../../../server/mod.ts";
import { choice, type Flags, type Input } from "../../command.ts";
import { table } from "../../table.ts";
import { parseExpiry } from "./expiry.ts";

export const RIGHTS_FLAGS = {
  allow: { value: "ACTIONS", multiple: true, help: "Any of read,lock,unlock,open. Default: all four" },
  lock: { value: "LOCK", multiple: true, help: "Only this lock. Default: all, also those enrolled later" },
  expires: { value: "WHEN", help: "As 12h, 3d, friday, 2031-12-24 or 2031-12-24T18:00. Default: never" },
} as const satisfies Flags;

export function grantFrom({ allow, lock, expires }: Input<typeof RIGHTS_FLAGS>["flags"], home: Home): Grant {
  const chosen = allow.flatMap((list) => list.split(",")).map((word) => choice("--allow", word, ACTIONS));
  return {
    actions: ACTIONS.filter((action) => allow.length === 0 || chosen.includes(action)),
    locks: lock.length === 0 ? undefined : [...new Set(lock.map((query) => home.find(query).serial))],
    expiresAt: expires === undefined ? undefined : parseExpiry(expires, Date.now()),
  };
}

/** A grant under `--json`. */
export function rightsData({ actions, locks, expiresAt }: Grant): object {
  return { actions, locks: locks ?? null, expiresAt: expiresAt === undefined ? null : new Date(expiresAt).toJSON() };
}

export function holderData({ grant, createdAt, ...holder }: UserInfo): object {
  return { ...holder, ...rightsData(grant), createdAt: new Date(createdAt).toJSON() };
}

export function rightsSentence(grant: Grant, home: Home): string {
  const until = grant.expiresAt === undefined ? "with no expiry" : `until ${localTime(grant.expiresAt)}`;
  return `may ${grant.actions.join(", ")} on ${lockNames(grant, home)}, ${until}`;
}

export function holderTable(holders: readonly Pick<UserInfo, "name" | "grant">[], home: Home): string {
  const rows = holders.map(({ name, grant }) => [name, grant.actions.join(","), lockNames(grant, home), expiry(grant)]);
  return table(["NAME", "ACTIONS", "LOCKS", "EXPIRES"], rows);
}

function lockNames({ locks }: Grant, home: Home): string {
  const names = new Map(home.locks().map(({ serial, name }) => [serial, name]));
  return locks?.map((serial) => names.get(serial) ?? serial).join(", ") ?? "every lock";
}

function expiry({ expiresAt }: Grant): string {
  return expiresAt === undefined ? "never" : expiresAt <= Date.now() ? "expired" : localTime(expiresAt);
}

function localTime(at: number): string {
  return new Date(at - new Date(at).getTimezoneOffset() * 60_000).toJSON().slice(0, 16).replace("T", " ");
}
