import type { DatabaseSync } from "node:sqlite";
import { homePath } from "../../internal/home_path.ts";
import { Database } from "../database.ts";
import { type Dump, dump, load, type Row } from "../database_copy.ts";
import { store } from "../deferred_writes.ts";
import { HomeError, notSetUp } from "../errors.ts";
import { CLOCK_SHELF, RUNNING_MOVES_SHELF } from "../schema.ts";
import { WriteBehind } from "../write_behind.ts";
import { encodeBackup } from "./file_format.ts";
import type { BackupOptions } from "./types.ts";

/**
 * Whether a shelf's entry belongs to the present alone: a session, a replay record, the latest time. Such entries
 * are not backed up and outlive a restore, so that nothing which was used up works again.
 */
export function isTransient({ shelf, expires_at }: Row): boolean {
  return expires_at !== null || shelf === CLOCK_SHELF || shelf === RUNNING_MOVES_SHELF;
}

export async function backUp({ path, env, password }: BackupOptions): Promise<Uint8Array> {
  if (password === "") throw new HomeError("invalid", "The password is empty. Give one, or leave the option out.");
  const contents = lasting(await readHome(homePath(path, env)));
  if (Object.values(contents.tables).every((rows) => rows.length === 0)) throw notSetUp();
  return await encodeBackup({ ...contents, madeAt: new Date().toISOString() }, password);
}

/** All that a home holds, with the writes that its disk has not taken yet. */
export async function readHome(folder: string): Promise<Dump> {
  await using cleanup = new AsyncDisposableStack();
  const database = cleanup.adopt(new Database(folder), (open) => open.close());
  const queue = cleanup.adopt(new WriteBehind(database, () => {}), (open) => open.close());
  queue.flush();
  const copy: DatabaseSync = cleanup.adopt(load(database.dump()), (open) => open.close());
  store({ run: (sql, ...values) => Number(copy.prepare(sql).run(...values).changes) }, queue.waiting());
  return dump(copy, folder);
}

export function lasting({ format, tables: { journals: _, shelves = [], ...tables } }: Dump): Dump {
  return { format, tables: { ...tables, shelves: shelves.filter((row) => !isTransient(row)) } };
}
