import { existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { homePath } from "../../internal/home_path.ts";
import { Database } from "../database.ts";
import type { Dump, Row } from "../database_copy.ts";
import { HomeError } from "../errors.ts";
import { tryFileLock } from "../file_lock.ts";
import { BEFORE_RESTORE, diskFault, SET_ASIDE, storageError } from "../folder.ts";
import { TABLES } from "../schema.ts";
import { lasting, readHome } from "./back_up.ts";
import { readBackup } from "./check.ts";
import { encodeBackup } from "./file_format.ts";
import { hasCloudCredential, hasSameKey, merge, shelfChanges } from "./merge.ts";
import type { RestoreOptions, RestorePlan, ShelfChange } from "./types.ts";

type Tables = Dump["tables"];

export async function plan(bytes: Uint8Array, options: RestoreOptions): Promise<RestorePlan> {
  const path = homePath(options.path, options.env);
  const backup = await readBackup(bytes, path, options);
  const present = await readHome(path).catch((error) => {
    if (diskFault(error) !== "damaged") throw error;
    return undefined;
  });
  const restoreOver = (now: Tables): Tables => merge(now, backup.tables, options.keepShelves === true);
  const now = present?.tables ?? {};
  const after = restoreOver(now);
  const changes = shelfChanges(now, after);
  const isEmpty = present && !now.device?.length && !lasting(present).tables.shelves?.length;
  const replaces = !present ? "damaged" : isEmpty ? "nothing" : hasSameKey(now, after) ? "same-key" : "other-key";

  /** What the caller was shown must be all that comes back, so a token revoked since then stops the restore. */
  function checkedRestoreOver(latest: Tables): Tables {
    const tables = restoreOver(latest);
    const shown = new Set(changes.map(({ shelf, restored }) => JSON.stringify([shelf, restored])));
    const isNew = ({ shelf, restored }: ShelfChange): boolean => !shown.has(JSON.stringify([shelf, restored]));
    if (shelfChanges(latest, tables).some(isNew) || !hasSameKey(now, latest)) {
      throw new HomeError("invalid", "The home has changed since it was compared. Nothing was restored. Try again.");
    }
    return tables;
  }

  return {
    path,
    madeAt: backup.madeAt,
    locks: (after.locks ?? []).map(({ name, serial }) => ({ name: `${name}`, serial: `${serial}` })),
    replaces,
    bringsBackCloudCredential: hasCloudCredential(after) && !hasCloudCredential(now),
    changes,
    async apply() {
      using alone = tryFileLock(path, "setup");
      if (!alone) throw new HomeError("storage", "A setup or another restore is running. Try again when it has ended.");
      try {
        const kept = !present ? setAside(path) : isEmpty ? null : await keepAsBackup(path, await readHome(path));
        replaceTables(path, checkedRestoreOver);
        return kept;
      } catch (error) {
        throw storageError(path, error);
      }
    },
  };
}

/** In one transaction of the live file, so that a running gateway sees either the old home or the new. */
function replaceTables(folder: string, change: (now: Tables) => Tables): void {
  const database = new Database(folder);
  try {
    database.transaction(() => {
      const read = (table: string): Row[] => database.all<Row>(`SELECT * FROM ${table} ORDER BY rowid`);
      const tables = change(Object.fromEntries(TABLES.map((table) => [table, read(table)])));
      for (const table of TABLES) {
        database.exec(`DELETE FROM ${table}`);
        for (const row of tables[table] ?? []) {
          const columns = Object.keys(row);
          database.run(`INSERT INTO ${table} (${columns}) VALUES (${columns.map(() => "?")})`, ...Object.values(row));
        }
      }
    });
  } finally {
    database.close();
  }
}

async function keepAsBackup(folder: string, home: Dump): Promise<string> {
  const file = join(folder, BEFORE_RESTORE);
  const bytes = await encodeBackup({ ...lasting(home), madeAt: new Date().toISOString() }, undefined);
  try {
    writeFileSync(`${file}.new`, bytes, { mode: 0o600, flush: true });
    renameSync(`${file}.new`, file);
  } finally {
    if (existsSync(`${file}.new`)) rmSync(`${file}.new`);
  }
  return file;
}

/** The rollback journal goes with it, or SQLite would play it into the new file. */
function setAside(folder: string): string {
  const [file, aside] = [join(folder, "home.db"), join(folder, SET_ASIDE)];
  if (existsSync(`${file}-journal`)) renameSync(`${file}-journal`, `${aside}-journal`);
  renameSync(file, aside);
  return aside;
}
