import type { DatabaseSync } from "node:sqlite";
import { HomeError } from "./errors.ts";

/** Marks the file as Latchkey's: "LtKy". */
export const APPLICATION_ID = 0x4c744b79;

/** Each step takes the format from its index to the next version. A released step never changes: add another. */
export const MIGRATIONS: readonly string[] = [
  `CREATE TABLE device (
     one INTEGER PRIMARY KEY CHECK (one = 1),
     private_key BLOB NOT NULL, -- PKCS#8
     mobile_id TEXT             -- null until the cloud has confirmed the registration
   ) STRICT;
   CREATE TABLE locks (
     serial TEXT PRIMARY KEY,
     id INTEGER NOT NULL,
     name TEXT NOT NULL,
     type INTEGER NOT NULL,
     public_key BLOB NOT NULL,
     certificate BLOB NOT NULL,
     fetched_at INTEGER NOT NULL, -- epoch milliseconds, as all times here
     expires_at INTEGER NOT NULL,
     address TEXT
   ) STRICT;
   CREATE TABLE history (
     id INTEGER PRIMARY KEY AUTOINCREMENT,
     at INTEGER NOT NULL,
     serial TEXT NOT NULL,
     kind TEXT NOT NULL,
     what TEXT NOT NULL,
     actor TEXT,
     outcome TEXT
   ) STRICT;
   CREATE INDEX history_by_lock ON history (serial, id);
   CREATE INDEX history_by_kind ON history (kind, id);
   CREATE TABLE lock_log (
     id INTEGER PRIMARY KEY,
     serial TEXT NOT NULL,
     raw TEXT NOT NULL,    -- hex
     entries TEXT NOT NULL -- JSON
   ) STRICT;
   CREATE TABLE shelves (
     shelf TEXT NOT NULL,
     key TEXT NOT NULL,
     value TEXT NOT NULL, -- JSON
     expires_at INTEGER,
     PRIMARY KEY (shelf, key)
   ) STRICT;
   CREATE INDEX shelves_by_expiry ON shelves (expires_at) WHERE expires_at IS NOT NULL;`,
  `ALTER TABLE locks ADD COLUMN radio TEXT; -- null for the default radio
   ALTER TABLE device RENAME TO old_device;
   CREATE TABLE device (
     one INTEGER PRIMARY KEY CHECK (one = 1),
     private_key BLOB, -- PKCS#8; null when a hardware token holds the key
     mobile_id TEXT,   -- null until the cloud has confirmed the registration
     token TEXT        -- JSON: where a PKCS#11 token holds the key
   ) STRICT;
   INSERT INTO device (one, private_key, mobile_id) SELECT one, private_key, mobile_id FROM old_device;
   DROP TABLE old_device;
   ALTER TABLE history ADD COLUMN client TEXT;  -- the address that a request came from
   ALTER TABLE history ADD COLUMN subject TEXT; -- whom a change concerns
   ALTER TABLE history ADD COLUMN detail TEXT;
   CREATE TABLE journals (
     id TEXT NOT NULL UNIQUE,
     stored INTEGER NOT NULL -- the number of this journal's last write that is in the database
   ) STRICT;`,
];

export const TABLES = ["device", "locks", "history", "lock_log", "shelves"] as const;

/** The home's own shelves, for the latest time that it has seen and for the moves that have begun and not ended. */
export const CLOCK_SHELF = "clock";
export const RUNNING_MOVES_SHELF = "running-moves";
/** Another of its own, for how long the history is kept. */
export const RETENTION_SHELF = "retention";

/** The format version of a database, or 0 if it is empty. Throws if this release must leave it alone. */
export function formatOf(sqlite: DatabaseSync, folder: string): number {
  const sql = "SELECT user_version, application_id FROM pragma_user_version, pragma_application_id";
  const [version, application] = Object.values(sqlite.prepare(sql).get()!) as [number, number];
  if (version > MIGRATIONS.length) {
    const known = `and this release reads up to ${MIGRATIONS.length}`;
    throw new HomeError("format", `The home in ${folder} has format ${version}, ${known}. Update Latchkey.`);
  }
  if (application !== (version === 0 ? 0 : APPLICATION_ID)) {
    throw new HomeError("format", `The home.db in ${folder} is another program's. Set LATCHKEY_HOME.`);
  }
  return version;
}

/** Brings a database to the newest format. */
export function migrate(sqlite: DatabaseSync, from: number): void {
  for (const step of MIGRATIONS.slice(from)) sqlite.exec(step);
  sqlite.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${MIGRATIONS.length}`);
}
