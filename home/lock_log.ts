import { sleep } from "../internal/wait.ts";
import type { LogEntry, LogPackage } from "../lock/mod.ts";
import type { Database } from "./database.ts";
import { isBusy } from "./folder.ts";

const BUSY_TRIES = 100;
const BUSY_RETRY_MS = 100;
/** More than a lock's whole log. */
const ROOM_BYTES = 32_768;

/** The packages taken from locks' logs. They are the only copy, so none is ever dropped to make room. */
export class LockLog {
  constructor(private readonly database: Database) {}

  /** Fails now, before the lock erases anything, if packages could not be stored. */
  async checkRoom(): Promise<void> {
    await this.#write("INSERT INTO lock_log VALUES (NULL, '', ?, '[]')", "0".repeat(ROOM_BYTES));
    await this.#write("DELETE FROM lock_log WHERE serial = ''");
  }

  store(serial: string, { raw, entries }: LogPackage): Promise<void> {
    return this.#write("INSERT INTO lock_log VALUES (NULL, ?, ?, ?)", serial, raw, JSON.stringify(entries));
  }

  entries(serial: string): LogEntry[] {
    return this.database.all<{ entries: string }>("SELECT entries FROM lock_log WHERE serial = ? ORDER BY id", serial)
      .flatMap((row) => JSON.parse(row.entries));
  }

  /** Waits for a program that holds the file, such as a backup, without blocking the process. */
  async #write(sql: string, ...values: string[]): Promise<void> {
    for (let tries = 1;; tries++) {
      try {
        return void this.database.transaction(() => this.database.run(sql, ...values), { wait: false });
      } catch (error) {
        if (!isBusy(error) || tries === BUSY_TRIES) throw error;
      }
      await sleep(BUSY_RETRY_MS);
    }
  }
}
