// The writes that may be stored late, and the SQL that stores each.
import type { Database } from "./database.ts";
import type { HistoryEntry, HistoryRecord } from "./types.ts";

const HISTORY_OF_EACH_KIND = 10_000;

export interface ShelfWrite {
  readonly type: "shelf";
  readonly shelf: string;
  readonly key: string;
  /** JSON, or null to delete. */
  readonly value: string | null;
  readonly expiresAt: number | null;
}

export interface HistoryWrite
  extends Omit<HistoryEntry, "id" | "at" | "kind">, Partial<Pick<HistoryRecord, "client" | "subject" | "detail">> {
  readonly type: "history";
  readonly kind: HistoryRecord["kind"];
  readonly at: number;
}

/** Erases the history from before a time. */
export interface PruneWrite {
  readonly type: "prune";
  readonly before: number;
}

export interface CertificateWrite {
  readonly type: "certificate";
  readonly serial: string;
  /** The lock and the registration that it was fetched for. A setup may have changed either since. */
  readonly id: number;
  readonly mobileId: string;
  /** Both in hex. */
  readonly publicKey: string;
  readonly certificate: string;
  readonly fetchedAt: number;
  readonly expiresAt: number;
}

export interface AddressWrite {
  readonly type: "address";
  readonly serial: string;
  readonly address: string | null;
}

export type DeferredWrite = ShelfWrite | HistoryWrite | PruneWrite | CertificateWrite | AddressWrite;

export const shelfSlot = (shelf: string, key: string): string => JSON.stringify([shelf, key]);
export const lockSlot = (type: "certificate" | "address", serial: string): string => `${type} ${serial}`;

/** Of two writes with the same slot only the later matters. History has none, since every entry counts. */
export function slotOf(write: DeferredWrite): string | undefined {
  if (write.type === "shelf") return shelfSlot(write.shelf, write.key);
  if (write.type === "prune") return write.type;
  return write.type === "history" ? undefined : lockSlot(write.type, write.serial);
}

/** Call it within a transaction. */
export function store(database: Pick<Database, "run">, writes: readonly DeferredWrite[]): void {
  const kinds = new Set<string>();
  for (const write of writes) {
    if (write.type === "shelf") storeShelf(database, write);
    else if (write.type === "certificate") storeCertificate(database, write);
    else if (write.type === "prune") prune(database, write);
    else if (write.type === "address") {
      database.run("UPDATE locks SET address = ? WHERE serial = ?", write.address, write.serial);
    } else if (write.type === "history") {
      const { at, serial, kind, what, by, outcome, client = null, subject = null, detail = null } = write;
      const row = [at, serial, kind, what, by, outcome, client, subject, detail];
      database.run("INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", ...row);
      kinds.add(kind);
    }
  }
  const oldest = "SELECT id FROM history WHERE kind = ? ORDER BY id DESC LIMIT 1 OFFSET ?";
  for (const kind of kinds) {
    database.run(`DELETE FROM history WHERE kind = ? AND id <= (${oldest})`, kind, kind, HISTORY_OF_EACH_KIND);
  }
}

/** A package of a lock's log goes when its newest entry is too old. */
function prune(database: Pick<Database, "run">, { before }: PruneWrite): void {
  database.run("DELETE FROM history WHERE at < ?", before);
  const newest = "SELECT max(value ->> 'at') FROM json_each(entries)";
  database.run(`DELETE FROM lock_log WHERE (${newest}) < ?`, new Date(before).toISOString());
}

function storeShelf(database: Pick<Database, "run">, { shelf, key, value, expiresAt }: ShelfWrite): void {
  if (value === null) database.run("DELETE FROM shelves WHERE shelf = ? AND key = ?", shelf, key);
  else database.run("REPLACE INTO shelves VALUES (?, ?, ?, ?)", shelf, key, value, expiresAt);
}

function storeCertificate(database: Pick<Database, "run">, write: CertificateWrite): void {
  const { publicKey, certificate, fetchedAt, expiresAt, serial, id, mobileId } = write;
  const sql = `UPDATE locks SET public_key = unhex(?), certificate = unhex(?), fetched_at = ?, expires_at = ?
               WHERE serial = ? AND id = ? AND (SELECT mobile_id FROM device) = ?`;
  database.run(sql, publicKey, certificate, fetchedAt, expiresAt, serial, id, mobileId);
}
