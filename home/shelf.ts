import type { Database } from "./database.ts";
import type { Shelf } from "./types.ts";

const LIVE = "shelf = ? AND (expires_at IS NULL OR expires_at > ?)";

/** A shelf whose writes are in the database when they return, or throw. */
export function openShelf<T>(database: Database, name: string): Shelf<T> {
  const put = (onConflict: "REPLACE" | "IGNORE", key: string, value: T, expiresAt: number | undefined): boolean =>
    database.transaction(() => {
      database.run("DELETE FROM shelves WHERE shelf = ? AND expires_at <= ?", name, Date.now());
      const row = [name, key, JSON.stringify(value), expiresAt === undefined ? null : Math.ceil(expiresAt)];
      return database.run(`INSERT OR ${onConflict} INTO shelves VALUES (?, ?, ?, ?)`, ...row) > 0;
    });
  return {
    get(key) {
      const sql = `SELECT value FROM shelves WHERE ${LIVE} AND key = ?`;
      const row = database.get<{ value: string }>(sql, name, Date.now(), key);
      return row && JSON.parse(row.value);
    },
    set: (key, value, options) => void put("REPLACE", key, value, options?.expiresAt),
    add: (key, value, options) => put("IGNORE", key, value, options?.expiresAt),
    delete: (key) => database.run(`DELETE FROM shelves WHERE ${LIVE} AND key = ?`, name, Date.now(), key) > 0,
    entries() {
      const sql = `SELECT key, value FROM shelves WHERE ${LIVE} ORDER BY key`;
      return database.all<{ key: string; value: string }>(sql, name, Date.now())
        .map(({ key, value }) => [key, JSON.parse(value)]);
    },
  };
}
