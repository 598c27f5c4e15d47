// Copies of home.db: for backups, and to read from while the file itself cannot be read or updated.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { DatabaseSync, type SQLInputValue } from "node:sqlite";
import { equalBytes } from "../internal/bytes.ts";
import { codeOf } from "../internal/text.ts";
import { storageError } from "./folder.ts";
import { temporaryPlaces } from "./runtime_folder.ts";
import { formatOf, migrate, MIGRATIONS, TABLES } from "./schema.ts";

const COPY_TRIES = 3;

export type Row = Readonly<Record<string, SQLInputValue>>;

/** All that a database holds, at one moment. */
export interface Dump {
  readonly format: number;
  readonly tables: Readonly<Record<string, readonly Row[]>>;
}

export function dump(sqlite: DatabaseSync, folder: string): Dump {
  sqlite.exec("BEGIN");
  try {
    const format = formatOf(sqlite, folder);
    const names = sqlite.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").all().map(({ name }) => name);
    const rowsOf = (table: string): Row[] => sqlite.prepare(`SELECT * FROM ${table} ORDER BY rowid`).all();
    const known = [...TABLES, "journals"].filter((table) => names.includes(table));
    return { format, tables: Object.fromEntries(known.map((table) => [table, rowsOf(table)])) };
  } finally {
    if (sqlite.isTransaction) sqlite.exec("ROLLBACK");
  }
}

/** A database in memory, in the newest format. Its schema is this release's, so a row that does not fit is refused. */
export function load({ format, tables }: Dump): DatabaseSync {
  const sqlite = new DatabaseSync(":memory:");
  try {
    for (const step of MIGRATIONS.slice(0, format)) sqlite.exec(step);
    for (const [table, rows] of Object.entries(tables)) {
      const columns = sqlite.prepare("SELECT name FROM pragma_table_info(?)").all(table).map(({ name }) => `${name}`);
      if (columns.length === 0) throw new Error("it has a table that is not Latchkey's");
      const insert = sqlite.prepare(`INSERT INTO ${table} VALUES (${columns.map(() => "?")})`);
      for (const row of rows) insert.run(...columns.map((column) => row[column] ?? null));
    }
    migrate(sqlite, format);
    return sqlite;
  } catch (error) {
    sqlite.close();
    throw error;
  }
}

/**
 * What was last committed to a file that another program has locked, or that a crash left half-written on a disk that
 * is now read-only. SQLite undoes the unfinished change in a passing copy of the file and its rollback journal.
 */
export function openLastCommit(file: string): DatabaseSync {
  return openScratchCopy(dirname(file), ...readWithJournal(file));
}

/** Opens the bytes of a database for reading. The file that SQLite needs for that is gone again when this returns. */
export function openScratchCopy(
  home: string,
  content: Uint8Array,
  journal: Uint8Array = new Uint8Array(),
): DatabaseSync {
  let failure: unknown;
  for (const folder of [...temporaryPlaces(), home]) {
    using cleanup = new DisposableStack();
    let file: string;
    try {
      const scratch = mkdtempSync(join(folder, "latchkey-copy-"));
      cleanup.defer(() => rmSync(scratch, { recursive: true }));
      writeFileSync(file = join(scratch, "db"), content, { mode: 0o600 });
      writeFileSync(`${file}-journal`, journal, { mode: 0o600 });
    } catch (error) {
      failure = error;
      continue;
    }
    const sqlite = new DatabaseSync(file);
    try {
      // The first read plays the journal back.
      sqlite.exec("PRAGMA synchronous = OFF; SELECT count(*) FROM sqlite_schema");
      return sqlite;
    } catch (error) {
      sqlite.close();
      throw error;
    }
  }
  throw storageError(home, failure);
}

/** A writer may be at work, so the pair counts only if the file is the same before and after the journal is read. */
function readWithJournal(file: string): [content: Uint8Array, journal: Uint8Array] {
  for (let tries = 0; tries < COPY_TRIES; tries++) {
    const content = readFileSync(file);
    let journal = new Uint8Array();
    try {
      journal = readFileSync(`${file}-journal`);
    } catch (error) {
      if (codeOf(error) !== "ENOENT") throw error;
    }
    if (equalBytes(content, readFileSync(file))) return [content, journal];
  }
  throw new Error("the database is locked, and keeps changing");
}
