import { messageOf } from "../internal/text.ts";
import type { Database } from "./database.ts";
import type { History, HistoryEntry } from "./types.ts";

const KEPT_OF_EACH_KIND = 10_000;
const MAX_PAGE = 1000;
const MAX_TEXT = 200;
/** Entries wait this long for others, so that no move or event waits for the disk. */
const GATHER_MS = 20;

type Row = Omit<HistoryEntry, "at"> & { readonly at: number };

export class StoredHistory implements History {
  #unwritten: Omit<Row, "id">[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly database: Database, private readonly warn: (message: string) => void) {}

  add(entry: Omit<HistoryEntry, "id" | "at">): void {
    this.#unwritten.push({ ...entry, at: Date.now() });
    this.#timer ??= setTimeout(() => this.flush(), GATHER_MS);
  }

  list(serial: string, { limit = 100, before = Number.MAX_SAFE_INTEGER } = {}): HistoryEntry[] {
    this.flush();
    const sql = `SELECT id, at, serial, kind, what, actor AS "by", outcome FROM history
                 WHERE serial = ? AND id < ? ORDER BY id DESC LIMIT ?`;
    return this.database.all<Row>(sql, serial, before, Math.max(0, Math.min(Math.floor(limit), MAX_PAGE)))
      .map((row) => ({ ...row, at: new Date(row.at).toISOString() }));
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const entries = this.#unwritten.splice(0);
    if (entries.length === 0) return;
    try {
      this.database.transaction(() => this.#write(entries));
    } catch (error) {
      this.warn(`The history was not written. ${messageOf(error)}`);
    }
  }

  #write(entries: readonly Omit<Row, "id">[]): void {
    for (const { at, serial, kind, what, by, outcome } of entries) {
      const texts = [serial, kind, what, by, outcome].map((text) => text?.slice(0, MAX_TEXT) ?? null);
      this.database.run("INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?)", at, ...texts);
    }
    for (const kind of new Set(entries.map(({ kind }) => kind))) {
      const oldest = "SELECT id FROM history WHERE kind = ? ORDER BY id DESC LIMIT 1 OFFSET ?";
      this.database.run(`DELETE FROM history WHERE kind = ? AND id <= (${oldest})`, kind, kind, KEPT_OF_EACH_KIND);
    }
  }
}
