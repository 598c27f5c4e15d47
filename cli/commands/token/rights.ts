// The rights of a token, a user or a guest, from flags and back to text.
import type { Home } from "../../../home/mod.ts";
import { isoOrNull, machineZone, wallTimeText, zoneNamed } from "../../../internal/time_zone.ts";
import { type Action, ACTIONS, type Author, type Grant, managePeople, type UserInfo } from "../../../server/mod.ts";
import { choice, type Flags, type Input, integer, UsageError } from "../../command.ts";
import { table } from "../../table.ts";
import { parseExpiry, parseStart } from "./expiry.ts";

export const COMMAND_LINE: Author = { by: "command line" };

const CHOICES: readonly Action[] = [...ACTIONS, "status", "admin"];
const SHOWN_ORDER: readonly Action[] = ["read", "status", "lock", "unlock", "open", "admin"];

export const RIGHTS_FLAGS = {
  "allow": {
    value: "ACTIONS",
    multiple: true,
    help: "Any of read,lock,unlock,open,status,admin. Default: the first four",
  },
  "lock": { value: "LOCK", multiple: true, help: "Only this lock. Default: all, also those enrolled later" },
  "starts": { value: "WHEN", help: 'As tomorrow, "friday 3pm" or 2031-12-24. Default: now' },
  "expires": { value: "WHEN", help: "As 12h, 3d, friday, 2031-12-24 or 2031-12-24T18:00. Default: never" },
  "hours": { value: "HOURS", multiple: true, help: 'As "Tuesdays 9-12" or "mon-fri 8am-5:30pm". Default: always' },
  "time-zone": { value: "ZONE", help: "Of the hours and times, as Europe/Warsaw. Default: this machine's" },
  "uses": { value: "N", help: "How many times it may unlock or open. Locking is free. Default: no limit" },
} as const satisfies Flags;

export type RightsFlags = Input<typeof RIGHTS_FLAGS>["flags"];

/** What the flags say, and nothing for a flag that is left out. */
export function rightsFrom(flags: RightsFlags, home: Home, usualZone = machineZone()): Partial<Grant> {
  const { allow, lock, starts, expires, hours, uses, "time-zone": zone = usualZone } = flags;
  const chosen = allow.flatMap((list) => list.split(",")).map((word) => choice("--allow", word, CHOICES));
  const timeZone = zoneNamed(zone);
  if (!timeZone) throw new UsageError(`--time-zone takes a name such as Europe/Warsaw or UTC, not "${zone}".`);
  const now = home.clock.now();
  return {
    actions: allow.length === 0 ? undefined : SHOWN_ORDER.filter((action) => chosen.includes(action)),
    locks: lock.length === 0 ? undefined : [...new Set(lock.map((query) => home.find(query).serial))],
    startsAt: starts === undefined ? undefined : parseStart(starts, now, timeZone),
    expiresAt: expires === undefined ? undefined : parseExpiry(expires, now, timeZone),
    hours: hours.length === 0 ? undefined : hours.join("; "),
    timeZone,
    uses: uses === undefined ? undefined : integer("--uses", uses, 1, 100_000),
  };
}

export function grantFrom(flags: RightsFlags, home: Home, usualActions = ACTIONS): Grant {
  const { actions = usualActions, ...limits } = rightsFrom(flags, home);
  return { actions, ...limits };
}

/** The grants as they stand, with their hours in one form and the uses that are left, by kind and name. */
export function standingGrants(home: Home): (kind: string, name: string) => Grant {
  const grants = new Map(managePeople(home).list().map(({ id, grant }) => [id, grant]));
  return (kind, name) => grants.get(`${kind}:${name.trim().normalize()}`) ?? { actions: [] };
}

/** A grant under `--json`. The start, hours and uses come only if it has one of them. */
export function rightsData({ actions, locks, startsAt, expiresAt, hours, timeZone, uses }: Grant): object {
  const limits = (startsAt ?? hours ?? uses) !== undefined &&
    { startsAt: isoOrNull(startsAt), hours: hours ?? null, timeZone: timeZone ?? null, usesLeft: uses ?? null };
  return { actions, locks: locks ?? null, expiresAt: isoOrNull(expiresAt), ...limits };
}

export function holderData({ grant, createdAt, ...holder }: UserInfo): object {
  return { ...holder, ...rightsData(grant), createdAt: isoOrNull(createdAt) };
}

export function rightsSentence(grant: Grant, home: Home): string {
  const until = grant.expiresAt === undefined ? "with no expiry" : `until ${localTime(grant.expiresAt, grant)}`;
  return [`may ${grant.actions.join(", ")} on ${lockNames(grant, home)}`, until, limits(grant)].filter(Boolean)
    .join(", ");
}

/** `extra` is one more column. That of the limits comes only if someone has any. */
export function holderTable<Holder extends Pick<UserInfo, "name" | "grant">>(
  holders: readonly Holder[],
  home: Home,
  extra?: readonly [heading: string, cell: (holder: Holder) => string],
): string {
  const columns: (readonly [string, (holder: Holder) => string])[] = [
    ["NAME", ({ name }) => name],
    ["ACTIONS", ({ grant }) => grant.actions.join(",")],
    ["LOCKS", ({ grant }) => lockNames(grant, home)],
    ["EXPIRES", ({ grant }) => expiry(grant, home)],
  ];
  if (extra) columns.push(extra);
  if (holders.some(({ grant }) => limits(grant))) columns.push(["LIMITS", ({ grant }) => limits(grant)]);
  return table(columns.map(([heading]) => heading), holders.map((holder) => columns.map(([, cell]) => cell(holder))));
}

/** In the grant's own zone, if it has one. */
export function localTime(at: number, { timeZone = machineZone() }: Pick<Grant, "timeZone"> = {}): string {
  return wallTimeText(at, timeZone);
}

function lockNames({ locks }: Grant, home: Home): string {
  const names = new Map(home.locks().map(({ serial, name }) => [serial, name]));
  return locks?.map((serial) => names.get(serial) ?? serial).join(", ") ?? "every lock";
}

function expiry(grant: Grant, { clock }: Home): string {
  const { expiresAt } = grant;
  return expiresAt === undefined ? "never" : expiresAt <= clock.now() ? "expired" : localTime(expiresAt, grant);
}

function limits(grant: Grant): string {
  const { startsAt, hours, timeZone, uses } = grant;
  const times = [startsAt !== undefined && `from ${localTime(startsAt, grant)}`, hours].filter(Boolean).join(", ");
  const left = uses !== undefined && `${uses} ${uses === 1 ? "use" : "uses"} left`;
  return [times && `${times} (${timeZone})`, left].filter(Boolean).join(", ");
}
