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
];

export const TABLES = ["device", "locks", "history", "lock_log", "shelves"] as const;
