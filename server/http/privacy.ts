// What each credential is shown of events and of the history. Pure, but for asking names at the time of showing.
import type { HistoryRecord as StoredRecord, Names } from "../../home/mod.ts";
import type { Who } from "../../lock/mod.ts";
import { allows, covers } from "../access/grant.ts";
import type { Identity } from "../access/scheme.ts";
import type { HistoryRecord } from "./people_schemas.ts";
import type { GatewayEvent } from "./schemas.ts";

export type EventOfLock = GatewayEvent & { readonly serial: string };

/** The events that tell only how a lock stands. A type that is not listed needs `read`. */
const IMPERSONAL = ["added", "changed", "removed", "connection", "door", "battery", "charging", "accessory-battery"];

/** The event itself if it is shown as it is, another in its place, or undefined if it is withheld. */
export function eventFor({ name, grant }: Identity, event: EventOfLock, names: Names): EventOfLock | undefined {
  if (!covers(grant, event.serial)) return undefined;
  if (allows(grant, "read")) {
    if (event.type !== "state" || !event.who) return event;
    return { ...event, whoName: names.of({ serial: event.serial, at: event.at, who: event.who as Who }) };
  }
  if (event.type === "state") return { ...event, trigger: null, who: null, whoName: null };
  if (event.type === "move") return event.by === name ? event : undefined;
  return IMPERSONAL.includes(event.type) ? event : undefined;
}

export function seesOthers({ grant }: Identity): boolean {
  return allows(grant, "read") || allows(grant, "admin");
}

export function maySee(identity: Identity, record: StoredRecord): boolean {
  const { name, since = 0, grant } = identity;
  // An earlier holder of the same name was someone else.
  const isOwn = record.by === name && record.kind !== "event" && Date.parse(record.at) >= since;
  // A change may name any lock, so an administrator of some locks is shown only their own.
  if (record.serial === null) return allows(grant, "admin") && (grant.locks === undefined || isOwn);
  return covers(grant, record.serial) && (seesOthers(identity) || isOwn);
}

/** For a record that the caller may see. Only the lock's own events have names, and `status` is shown none of them. */
export function recordFor({ grant }: Identity, record: StoredRecord, names: Names): HistoryRecord {
  const { serial, client } = record;
  const whoName = serial === null ? null : names.of({ ...record, serial });
  return { ...record, whoName, client: allows(grant, "admin") ? client : null };
}
