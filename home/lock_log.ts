import type { LogEntry, LogPackage } from "../lock/mod.ts";
import type { Database } from "./database.ts";

/** More than a lock's whole log. */
const ROOM_BYTES = 32_768;

/** The packages taken from locks' logs. They are the only copy, so none is ever dropped to make room. */
export class LockLog {
  constructor(private readonly database: Database) {}

  /** Fails now, before the lock erases anything, if packages could not be stored. */
  checkRoom(): void {
    this.database.run("INSERT INTO lock_log VALUES (NULL, '', ?, '[]')", "0".repeat(ROOM_BYTES));
    this.database.run("DELETE FROM lock_log WHERE serial = ''");
  }

  store(serial: string, { raw, entries }: LogPackage): void {
    this.database.run("INSERT INTO lock_log VALUES (NULL, ?, ?, ?)", serial, raw, JSON.stringify(entries));
  }

  entries(serial: string): LogEntry[] {
    return this.database.all<{ entries: string }>("SELECT entries FROM lock_log WHERE serial = ? ORDER BY id", serial)
      .flatMap((row) => JSON.parse(row.entries));
  }
}
