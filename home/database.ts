import { join } from "node:path";
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { HomeError } from "./errors.ts";
import { makePrivateFile, makePrivateFolder, storageError } from "./folder.ts";
import { APPLICATION_ID, MIGRATIONS } from "./schema.ts";

const BUSY_TIMEOUT_MS = 5000;

type Value = string | number | Uint8Array | null;

/**
 * The home's SQLite file. It keeps the rollback journal: with a write-ahead log even reading needs room on the disk,
 * and a full disk must not keep the door shut.
 */
export class Database {
  readonly #sqlite: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();

  constructor(readonly folder: string) {
    this.#sqlite = this.#guard(() => {
      makePrivateFolder(folder);
      const file = join(folder, "home.db");
      makePrivateFile(file);
      return new DatabaseSync(file);
    });
    try {
      this.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA secure_delete = ON`);
      if (this.#version() < MIGRATIONS.length) this.transaction(() => this.#migrate());
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get<Row>(sql: string, ...values: Value[]): Row | undefined {
    return this.#guard(() => this.#prepare(sql).get(...values) as Row | undefined);
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#guard(() => this.#prepare(sql).all(...values) as Row[]);
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...values: Value[]): number {
    return this.#guard(() => Number(this.#prepare(sql).run(...values).changes));
  }

  exec(sql: string): void {
    this.#guard(() => this.#sqlite.exec(sql));
  }

  /** All of `work` is stored, or none. */
  transaction<T>(work: () => T): T {
    if (this.#sqlite.isTransaction) return work();
    this.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      // After some failures, such as a full disk, SQLite has rolled back by itself.
      if (this.#sqlite.isTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    this.#statements.clear();
    this.#sqlite.close();
  }

  #version(): number {
    const { version, application } = this.get<{ version: number; application: number }>(
      "SELECT user_version AS version, application_id AS application FROM pragma_user_version, pragma_application_id",
    )!;
    if (version > MIGRATIONS.length) {
      const known = `and this release reads up to ${MIGRATIONS.length}`;
      throw new HomeError("format", `The home in ${this.folder} has format ${version}, ${known}. Update Latchkey.`);
    }
    if (application !== (version === 0 ? 0 : APPLICATION_ID)) {
      throw new HomeError("format", `The home.db in ${this.folder} is another program's. Set LATCHKEY_HOME.`);
    }
    return version;
  }

  #migrate(): void {
    // Read again: another process may have got there first.
    for (const step of MIGRATIONS.slice(this.#version())) this.exec(step);
    this.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${MIGRATIONS.length}`);
  }

  #prepare(sql: string): StatementSync {
    const statement = this.#statements.get(sql) ?? this.#sqlite.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }

  #guard<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw storageError(this.folder, error);
    }
  }
}
