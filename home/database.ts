import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import { codeOf, messageOf } from "../internal/text.ts";
import { type Dump, dump, load, openLastCommit } from "./database_copy.ts";
import { HomeError } from "./errors.ts";
import { isBusy, makePrivateFile, makePrivateFolder, storageError } from "./folder.ts";
import { formatOf, migrate, MIGRATIONS } from "./schema.ts";

/** How long a write waits for other programs. Waiting blocks the process, so one that serves a lock waits less. */
const WRITE_WAIT_MS = 5000;
const URGENT_WRITE_WAIT_MS = 200;
/** How long a read waits for another program's write, before it turns to a copy. */
const READ_WAIT_MS = 50;
const POLL_MS = 2;

type Value = SQLInputValue;

/** Which file a path leads to, and how far it has been written. */
interface Fingerprint {
  readonly file: string;
  readonly content: string;
}

class NoDatabase extends HomeError {
  constructor(folder: string) {
    const cure = "Put a backup there with `latchkey restore FILE`, or run `latchkey setup`.";
    super("storage", `The home.db in ${folder} has been removed or emptied. ${cure}`);
  }
}

/** An open SQLite database, with its prepared statements. */
class Connection {
  readonly #statements = new Map<string, StatementSync>();

  constructor(readonly sqlite: DatabaseSync) {}

  prepare(sql: string): StatementSync {
    const statement = this.#statements.get(sql) ?? this.sqlite.prepare(sql);
    this.#statements.set(sql, statement);
    return statement;
  }
}

/**
 * The home's SQLite file, as it is on the disk now: it is opened again when another program has changed or replaced
 * it. It keeps the rollback journal: with a write-ahead log even reading needs room on the disk, and a full disk must
 * not keep the door shut.
 */
export class Database {
  readonly file: string;
  /** Whether this process has a lock open, whose moves and events must not wait behind a write. */
  isUrgent: () => boolean = () => false;
  #connection: Connection | undefined;
  /** Answers reads while the file is locked, half-written, or in an older format that the disk cannot update. */
  #copy: { readonly connection: Connection; readonly hadJournal: boolean } | undefined;
  #fingerprint: Fingerprint | undefined;
  #gaveUpAt = -Infinity;
  #closed = false;

  constructor(readonly folder: string) {
    this.file = join(folder, "home.db");
    try {
      this.#guard(() => {
        makePrivateFolder(folder);
        makePrivateFile(this.file);
        try {
          this.#read(() => {});
        } catch (error) {
          if (!(error instanceof NoDatabase)) throw error;
          this.#write(() => {}, WRITE_WAIT_MS, { create: true });
        }
      });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get<Row>(sql: string, ...values: Value[]): Row | undefined {
    return this.#guard(() => this.#read((from) => from.prepare(sql).get(...values) as Row | undefined));
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.#guard(() => this.#read((from) => from.prepare(sql).all(...values) as Row[]));
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...values: Value[]): number {
    return this.transaction(() => this.#guard(() => Number(this.#connection!.prepare(sql).run(...values).changes)));
  }

  exec(sql: string): void {
    this.transaction(() => this.#guard(() => this.#connection!.sqlite.exec(sql)));
  }

  /** All of `work` is stored, or none. With `wait: false` it fails at once while another program uses the file. */
  transaction<T>(work: () => T, { wait = true } = {}): T {
    if (this.#inTransaction) return work();
    // One wait that was in vain is enough for a while, or a burst of writes would add up to a stall.
    const urgentWaitMs = performance.now() - this.#gaveUpAt < WRITE_WAIT_MS ? 0 : URGENT_WRITE_WAIT_MS;
    return this.#write(work, !wait ? 0 : this.isUrgent() ? urgentWaitMs : WRITE_WAIT_MS);
  }

  /** Throws what a write would throw now. It changes nothing, and waits for neither a lock nor a sync. */
  checkWritable(): void {
    const undo = new Error("Only a trial.");
    try {
      this.transaction(() => {
        this.exec(`PRAGMA user_version = ${MIGRATIONS.length}`);
        throw undo;
      }, { wait: false });
    } catch (error) {
      if (error !== undo) throw error;
    }
  }

  dump(): Dump {
    return this.#guard(() => this.#read((from) => dump(from.sqlite, this.folder)));
  }

  close(): void {
    this.#closed = true;
    this.#disconnect();
    this.#dropCopy();
  }

  get #inTransaction(): boolean {
    return this.#connection?.sqlite.isTransaction === true;
  }

  #read<T>(work: (from: Connection) => T): T {
    if (this.#inTransaction) return work(this.#connection!);
    this.#noticeChanges();
    if (this.#copy) return work(this.#copy.connection);
    const readFile = (waitMs: number): T =>
      retryWhileBusy(waitMs, () => work(this.#connection ?? this.#connectToRead()));
    try {
      return readFile(READ_WAIT_MS);
    } catch (error) {
      if (!isBusy(error) && !/readonly|unable to open/i.test(messageOf(error))) throw error;
    }
    this.#disconnect();
    let copy: Connection;
    try {
      copy = this.#useCopy(openLastCommit(this.file));
    } catch {
      // With no room for a copy, waiting is better than a door that stays shut.
      return readFile(WRITE_WAIT_MS);
    }
    return work(copy);
  }

  #connectToRead(): Connection {
    const { sqlite } = this.#connect();
    try {
      if (this.#checkFormat(sqlite) === MIGRATIONS.length) return this.#connection!;
    } catch (error) {
      this.#disconnect();
      throw error;
    }
    try {
      this.#write(() => {}, 0);
      return this.#connection!;
    } catch {
      return this.#useCopy(new DatabaseSync(this.file));
    }
  }

  #write<T>(work: () => T, waitMs: number, { create = false } = {}): T {
    try {
      const { sqlite } = this.#guard(() => this.#begin(waitMs));
      this.#guard(() => {
        const format = this.#checkFormat(sqlite, { create });
        if (format < MIGRATIONS.length) migrate(sqlite, format);
      });
      const result = work();
      this.#guard(() => sqlite.exec("COMMIT"));
      this.#dropCopy();
      this.#noteOwnChange();
      return result;
    } catch (error) {
      if (waitMs > 0 && isBusy(error)) this.#gaveUpAt = performance.now();
      // After some failures, such as a full disk, SQLite has rolled back by itself.
      if (this.#inTransaction) this.#guard(() => this.#connection!.sqlite.exec("ROLLBACK"));
      // A connection that was made while the disk was read-only would stay so.
      this.#disconnect();
      throw error;
    }
  }

  /** SQLite's own waiting would keep new readers out meanwhile, in every process. This lets go between tries. */
  #begin(waitMs: number): Connection {
    return retryWhileBusy(waitMs, () => {
      this.#noticeChanges();
      const connection = this.#connect();
      connection.sqlite.exec("PRAGMA secure_delete = ON; BEGIN EXCLUSIVE");
      return connection;
    });
  }

  #connect(): Connection {
    if (this.#connection) return this.#connection;
    this.#connection = new Connection(new DatabaseSync(this.file));
    this.#connection.sqlite.exec("PRAGMA busy_timeout = 0");
    return this.#connection;
  }

  /** An empty file under a running process is a copy that has only begun, and a new home must not be made in it. */
  #checkFormat(sqlite: DatabaseSync, { create = false } = {}): number {
    const version = formatOf(sqlite, this.folder);
    if (version === 0 && !create) throw new NoDatabase(this.folder);
    return version;
  }

  /** SQLite would go on with a file that was renamed over, and trusts its cache of one that was overwritten. */
  #noticeChanges(): void {
    if (this.#closed) throw new Error("it has been closed");
    let fingerprint: Fingerprint;
    try {
      fingerprint = fingerprintOf(this.file);
    } catch (error) {
      throw codeOf(error) === "ENOENT" ? new NoDatabase(this.folder) : error;
    }
    if (this.#copy && this.#copy.hadJournal !== this.#hasJournal()) this.#dropCopy();
    if (fingerprint.file === this.#fingerprint?.file && fingerprint.content === this.#fingerprint.content) return;
    this.#fingerprint = fingerprint;
    this.#disconnect();
    this.#dropCopy();
    // A file that was put back from a copy may be open to all.
    makePrivateFile(this.file);
  }

  /** Spares the next read, which may be on the way of a move, from opening the file again for this process's write. */
  #noteOwnChange(): void {
    try {
      const fingerprint = fingerprintOf(this.file);
      if (fingerprint.file === this.#fingerprint?.file) this.#fingerprint = fingerprint;
    } catch {
      // The next read finds out why.
    }
  }

  /** Takes `source` over. One in an older format is migrated in memory. */
  #useCopy(source: DatabaseSync): Connection {
    let sqlite: DatabaseSync | undefined;
    try {
      sqlite = this.#checkFormat(source) === MIGRATIONS.length ? source : load(dump(source, this.folder));
    } finally {
      if (sqlite !== source) source.close();
    }
    this.#copy = { connection: new Connection(sqlite), hadJournal: this.#hasJournal() };
    return this.#copy.connection;
  }

  #hasJournal(): boolean {
    return existsSync(`${this.file}-journal`);
  }

  #disconnect(): void {
    this.#connection?.sqlite.close();
    this.#connection = undefined;
  }

  #dropCopy(): void {
    this.#copy?.connection.sqlite.close();
    this.#copy = undefined;
  }

  #guard<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw storageError(this.folder, error);
    }
  }
}

function fingerprintOf(path: string): Fingerprint {
  const { dev, ino, size, mtimeMs, ctimeMs } = statSync(path);
  return { file: `${dev} ${ino}`, content: `${size} ${mtimeMs} ${ctimeMs}` };
}

/** Blocks the process between tries. Their number is bounded as well as their time. */
function retryWhileBusy<T>(waitMs: number, work: () => T): T {
  const end = performance.now() + waitMs;
  for (let waitedMs = 0;; waitedMs += POLL_MS) {
    try {
      return work();
    } catch (error) {
      if (!isBusy(error) || waitedMs >= waitMs || performance.now() >= end) throw error;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
  }
}
