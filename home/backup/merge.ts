// What a home holds after a restore. The backup decides, except where going back could only lose something.
import { equalBytes } from "../../internal/bytes.ts";
import type { Dump, Row } from "../database_copy.ts";
import { RETENTION_SHELF } from "../schema.ts";
import { isTransient } from "./back_up.ts";
import type { ShelfChange } from "./types.ts";

type Tables = Dump["tables"];

/** The shelves of the home's callers, as against its own. */
const isCallers = ({ shelf }: Row): boolean => `${shelf}`.startsWith("/");
const isCloudCredential = ({ shelf }: Row): boolean => shelf === "account";
const slotOf = ({ shelf, key }: Row): string => JSON.stringify([shelf, key]);

export function hasCloudCredential({ shelves = [] }: Tables): boolean {
  return shelves.some(isCloudCredential);
}

export function hasSameKey(one: Tables, other: Tables): boolean {
  const [a, b] = [one.device?.[0], other.device?.[0]];
  if (!a || !b) return a === b;
  const [first, second] = [a.private_key, b.private_key];
  return first instanceof Uint8Array && second instanceof Uint8Array ? equalBytes(first, second) : a.token === b.token;
}

export function merge(now: Tables, backup: Tables, keepShelves: boolean): Tables {
  const isSameDevice = hasSameKey(now, backup) && now.device?.[0]?.mobile_id === backup.device?.[0]?.mobile_id;
  // A sign-in's token changes with each use, so the backup's is likely to be dead.
  const keepsCredential = isSameDevice && hasCloudCredential(now);
  // The backup's limit on the age of the history could erase what the owner has since chosen to keep.
  const keepsRetention = (now.history ?? []).length > 0 || isSameDevice;
  const stays = (row: Row): boolean =>
    (keepsRetention && row.shelf === RETENTION_SHELF) ||
    isTransient(row) || (keepShelves && isCallers(row)) || (keepsCredential && isCloudCredential(row));
  const shelves = [...(backup.shelves ?? []).filter((row) => !stays(row)), ...(now.shelves ?? []).filter(stays)];
  return {
    device: backup.device ?? [],
    locks: (backup.locks ?? []).map((lock) => isSameDevice ? withNewestCertificate(lock, now.locks ?? []) : lock),
    history: union(backup.history, now.history),
    lock_log: union(backup.lock_log, now.lock_log),
    shelves: [...new Map(shelves.map((row) => [slotOf(row), row])).values()],
  };
}

export function shelfChanges(now: Tables, after: Tables): ShelfChange[] {
  const [before, restored] = [now, after].map(({ shelves = [] }) =>
    new Map(shelves.filter((row) => isCallers(row) && !isTransient(row)).map((row) => [slotOf(row), `${row.value}`]))
  ) as [Map<string, string>, Map<string, string>];
  const parse = (json: string | undefined): unknown => json === undefined ? undefined : JSON.parse(json);
  return [...new Set([...before.keys(), ...restored.keys()])].sort()
    .filter((slot) => before.get(slot) !== restored.get(slot))
    .map((slot) => ({
      shelf: JSON.parse(slot)[0].slice(1),
      now: parse(before.get(slot)),
      restored: parse(restored.get(slot)),
    }));
}

function withNewestCertificate(lock: Row, present: readonly Row[]): Row {
  const same = present.find(({ serial, id }) => serial === lock.serial && id === lock.id);
  if (!same || Number(same.expires_at) <= Number(lock.expires_at)) return lock;
  const columns = ["public_key", "certificate", "fetched_at", "expires_at"];
  return { ...lock, ...Object.fromEntries(columns.map((column) => [column, same[column] ?? null])) };
}

/** The present rows, after those that only the backup has. They are numbered afresh only if there are such. */
function union(backup: readonly Row[] = [], now: readonly Row[] = []): readonly Row[] {
  const contentOf = ({ id: _, ...row }: Row): string => JSON.stringify(row);
  const known = new Set(now.map(contentOf));
  const missing = backup.filter((row) => !known.has(contentOf(row)));
  return missing.length === 0 ? now : [...missing, ...now].map((row, index) => ({ ...row, id: index + 1 }));
}
