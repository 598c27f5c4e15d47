import type { Database } from "./database.ts";
import { WriteBehindShelf } from "./deferred_shelf.ts";
import type { HistoryWrite } from "./deferred_writes.ts";
import { removeFileLock, tryFileLock } from "./file_lock.ts";
import { Retention } from "./retention.ts";
import { RUNNING_MOVES_SHELF } from "./schema.ts";
import type { History, HistoryEntry, HistoryRecord, HistorySearch } from "./types.ts";
import type { WriteBehind } from "./write_behind.ts";

const MAX_PAGE = 1000;
const MAX_TEXT = 200;
const MAX_DETAIL = 1000;

type NewEntry = Parameters<History["add"]>[0];
type NewChange = Omit<NewEntry, "kind"> & { readonly kind: "change" };
type NewMove = Pick<NewEntry, "serial" | "what" | "by" | "client">;
type Row = Omit<HistoryWrite, "type"> & { readonly id: number };

interface RunningMove {
  /** The name of a file lock that its process holds. Once that is free, the move has been abandoned. */
  readonly fileLock: string;
  readonly entry: HistoryWrite;
}

/** The history. A move is noted before it is sent, so that one whose process dies is still in it afterwards. */
export class StoredHistory implements History {
  readonly #running: WriteBehindShelf<RunningMove>;
  /** The keys of the running moves that are this home's. */
  readonly #own = new Set<string>();
  readonly #retention: Retention;

  constructor(
    private readonly database: Database,
    private readonly queue: WriteBehind,
    private readonly now: () => number,
  ) {
    this.#retention = new Retention(database, now);
    this.#running = new WriteBehindShelf(database, queue, RUNNING_MOVES_SHELF, Date.now());
  }

  add(entry: NewEntry): void {
    this.queue.add(writeOf(entry, this.now()));
  }

  addChange({ what, by, client, subject, detail }: Parameters<History["addChange"]>[0]): void {
    const write = writeOf({ serial: "", kind: "change", what, by, outcome: null, client }, this.now());
    this.queue.add({ ...write, subject: cutOrNull(subject), detail: detail?.slice(0, MAX_DETAIL) ?? null });
  }

  begin(move: NewMove): (outcome: string) => void {
    const name = `move-${crypto.randomUUID()}`;
    const lock = tryFileLock(this.database.folder, name);
    const end = this.#begin(move, name);
    return (outcome) => {
      if (!end(outcome)) return;
      lock?.[Symbol.dispose]();
      removeFileLock(this.database.folder, name);
    };
  }

  /** As `begin`, for the owner of the lock's link. It holds that file lock already, so no other need be made. */
  beginOnLink(move: NewMove): (outcome: string) => void {
    return this.#begin(move, move.serial);
  }

  /** Enters the moves that were begun under a file lock and never ended. Only its present holder may call this. */
  recover(fileLock: string): void {
    this.queue.readOthers();
    for (const [key, move] of this.#runningElsewhere()) if (move.fileLock === fileLock) this.#end(key, move.entry);
  }

  list(serial: string, { limit = 100, before }: Pick<HistorySearch, "limit" | "before"> = {}): HistoryEntry[] {
    return this.search({ serial, before, limit: Math.min(limit, MAX_PAGE) })
      .flatMap(({ id, at, kind, what, by, outcome }) =>
        kind === "change" ? [] : [{ id, at, serial, kind, what, by, outcome }]
      );
  }

  search(search: HistorySearch = {}): HistoryRecord[] {
    const { serial, by, until = Number.MAX_SAFE_INTEGER, limit = Infinity, where = () => true } = search;
    this.queue.readOthers();
    this.#recoverAbandoned(serial);
    this.prune();
    this.queue.flush();
    // What is too old stays hidden while the disk cannot erase it.
    const from = Math.max(search.from ?? 0, this.#retention.cutoff());
    const sql = `SELECT id, at, serial, kind, what, actor AS "by", outcome, client, subject, detail FROM history
                 WHERE ${serial === undefined ? "? IS NULL" : "serial = ?"} AND id < ? AND at >= ? AND at < ?
                 AND ${by === undefined ? "? IS NULL" : "actor = ?"} ORDER BY id DESC LIMIT ${MAX_PAGE}`;
    const found: HistoryRecord[] = [];
    let before = search.before ?? Number.MAX_SAFE_INTEGER;
    let rows = this.#waiting().reverse()
      .filter((row) => (serial ?? row.serial) === row.serial && row.id < before && row.at >= from && row.at < until)
      .filter((row) => (by ?? row.by) === row.by);
    do {
      for (const row of rows) {
        if (found.length + 1 > limit) return found;
        const record = recordOf(row);
        if (where(record)) found.push(record);
        before = row.id;
      }
      rows = this.database.all<Row>(sql, serial ?? null, before, from, until, by ?? null);
    } while (rows.length > 0);
    return found;
  }

  get keptDays(): number | null {
    return this.#retention.days;
  }

  keepFor(days: number | null): void {
    this.#retention.days = days;
    this.prune();
  }

  prune(): void {
    const before = this.#retention.due();
    if (before !== undefined) this.queue.add({ type: "prune", before });
  }

  /** The entries that the disk has not taken yet, with the ids that they will get. */
  #waiting(): Row[] {
    const { last } = this.database.get<{ last: number }>("SELECT coalesce(max(id), 0) AS last FROM history")!;
    return this.queue.waiting().filter((write) => write.type === "history")
      .map(({ type: _, ...entry }, index) => ({ id: last + 1 + index, ...entry }));
  }

  /** The result ends the move, and says whether it was still running. */
  #begin(move: NewMove, fileLock: string): (outcome: string) => boolean {
    const key = crypto.randomUUID();
    const pause = this.queue.pause();
    this.#own.add(key);
    this.#running.set(key, {
      fileLock,
      entry: writeOf({ ...move, kind: "move", outcome: "outcome-unknown" }, this.now()),
    });
    return (outcome) => {
      if (!this.#own.delete(key)) return false;
      this.#end(key, writeOf({ ...move, kind: "move", outcome }, this.now()));
      pause[Symbol.dispose]();
      return true;
    };
  }

  #recoverAbandoned(serial: string | undefined): void {
    const moves = this.#runningElsewhere().map(([, move]) => [move.fileLock, move.entry.serial] as const);
    for (const [name, ofLock] of new Map(moves)) {
      if (serial !== undefined && serial !== ofLock) continue;
      using lock = tryFileLock(this.database.folder, name);
      if (!lock) continue;
      this.recover(name);
      if (name !== ofLock) removeFileLock(this.database.folder, name);
    }
  }

  #runningElsewhere(): [string, RunningMove][] {
    return this.#running.entries().filter(([key]) => !this.#own.has(key)).sort(([, a], [, b]) =>
      a.entry.at - b.entry.at
    );
  }

  /** In one append, so that a crash leaves the move either running or ended. */
  #end(key: string, write: HistoryWrite): void {
    this.queue.add(write, { type: "shelf", shelf: RUNNING_MOVES_SHELF, key, value: null, expiresAt: null });
  }
}

function writeOf({ serial, kind, what, by, outcome, client }: NewEntry | NewChange, at: number): HistoryWrite {
  const texts = { serial: cut(serial), what: cut(what), by: cutOrNull(by), outcome: cutOrNull(outcome) };
  return { type: "history", at, kind: cut(kind) as typeof kind, ...texts, client: cutOrNull(client) };
}

function cut(text: string): string {
  return String(text).slice(0, MAX_TEXT);
}

function cutOrNull(text: string | null | undefined): string | null {
  return typeof text === "string" ? cut(text) : null;
}

function recordOf({ client = null, subject = null, detail = null, ...row }: Row): HistoryRecord {
  const serial = row.kind === "change" ? null : row.serial;
  return { ...row, at: new Date(row.at).toISOString(), serial, client, subject, detail };
}
