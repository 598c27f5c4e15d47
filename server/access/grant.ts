import type { Clock } from "../../home/mod.ts";
import { printable } from "../../internal/text.ts";
import { machineZone, wallTimeText, zoneNamed } from "../../internal/time_zone.ts";
import { GatewayError } from "../errors.ts";
import { formatHours, parseHours } from "./hours_text.ts";

/**
 * What a credential may do. `open` also covers `pull`. `status` is a lock's present state and the holder's own moves,
 * and `read` is that with everyone's history, names and metrics. `admin` is managing people. No other implies another.
 */
export type Action = "read" | "status" | "lock" | "unlock" | "open" | "admin";

/** Every action at a door. It never includes `admin`. */
export const ACTIONS: readonly Action[] = ["read", "lock", "unlock", "open"];

/** Every action that can be asked for by name. */
export const KNOWN_ACTIONS: readonly Action[] = ["read", "status", "lock", "unlock", "open", "admin"];

export const MAX_USES = 100_000;

/** The rights of a credential. */
export interface Grant {
  /** What it may do. */
  readonly actions: readonly Action[];
  /** The serials of the locks that it is for. Left out, it is for every lock, also those enrolled later. */
  readonly locks?: readonly string[];
  /** When it ends, in epoch milliseconds. Left out, it does not. */
  readonly expiresAt?: number;
  /** Before this time, in epoch milliseconds, it moves no lock and manages nobody. */
  readonly startsAt?: number;
  /** The same holds outside these weekly hours, as `Tue 09:00-12:00; Fri-Sat 22:00-02:00`. */
  readonly hours?: string;
  /** The IANA time zone of the hours. Default: this machine's. */
  readonly timeZone?: string;
  /** How many times it may unlock, open or pull. Locking is free. */
  readonly uses?: number;
}

/** Changes to a grant. What is left out stays, and null lifts a limit. */
export type GrantChanges =
  & { readonly actions?: Grant["actions"] }
  & { readonly [Limit in Exclude<keyof Grant, "actions">]?: Grant[Limit] | null };

export function allows({ actions }: Grant, action: Action): boolean {
  return actions.includes(action) || (action === "status" && actions.includes("read"));
}

/** Whether the holder may know that this lock exists. */
export function covers(grant: Grant, serial: string): boolean {
  return grant.locks === undefined || grant.locks.includes(serial);
}

/** By the home's clock, on which a credential that was seen to end stays ended when the machine's is set back. */
export function hasExpired(grant: Grant, clock: Clock): boolean {
  return grant.expiresAt !== undefined && clock.hasPassed(grant.expiresAt);
}

export function withChanges(grant: Grant, changes: GrantChanges): Grant {
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  const members = Object.entries({ ...grant, ...Object.fromEntries(given) }).filter(([, value]) => value !== null);
  return checkedGrant(Object.fromEntries(members) as unknown as Grant);
}

/** A grant as it is stored: its hours in one form, and in a zone that stays when the machine's changes. */
export function checkedGrant({ timeZone, ...grant }: Grant): Grant {
  const { startsAt, expiresAt = Infinity, hours, uses } = grant;
  if (uses !== undefined && !(Number.isInteger(uses) && uses >= 0 && uses <= MAX_USES)) {
    throw new GatewayError("invalid", `The number of uses is a whole number up to ${MAX_USES}.`);
  }
  if (startsAt !== undefined && !(new Date(startsAt).getTime() < expiresAt)) {
    throw new GatewayError("invalid", "The start must be a time before the end.");
  }
  if (hours === undefined && startsAt === undefined) return grant;
  const tidy = hours === undefined ? undefined : { hours: formatHours(parseHours(hours)) };
  return { ...grant, ...tidy, timeZone: checkedZone(timeZone) };
}

export function checkedZone(name: string = machineZone()): string {
  const zone = zoneNamed(name);
  if (zone) return zone;
  const given = printable(name.slice(0, 80));
  throw new GatewayError("invalid", `"${given}" is no time zone. Name one by its city, as Europe/Warsaw, or UTC.`);
}

/** For the history, as `status, unlock on Front door, Tue 09:00-12:00, 3 uses (Europe/Warsaw)`. */
export function grantInWords(grant: Grant, locks: readonly { serial: string; name: string }[]): string {
  const { startsAt, expiresAt, hours, uses, timeZone = machineZone() } = grant;
  const names = grant.locks?.map((serial) => locks.find((lock) => lock.serial === serial)?.name ?? serial);
  const isTime = (at: number | undefined): at is number => !Number.isNaN(new Date(at ?? NaN).getTime());
  const times = [
    isTime(startsAt) && `from ${wallTimeText(startsAt, timeZone)}`,
    isTime(expiresAt) && `until ${wallTimeText(expiresAt, timeZone)}`,
    hours,
  ].filter(Boolean).join(", ");
  return [
    `${grant.actions.join(", ")} on ${names?.join(", ") ?? "every lock"}`,
    times && `${times} (${timeZone})`,
    uses !== undefined && `${uses} ${uses === 1 ? "use" : "uses"}`,
  ].filter(Boolean).join(", ");
}
