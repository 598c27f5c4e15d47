import { messageOf } from "../internal/text.ts";
import type { Database } from "./database.ts";
import { type DeferredWrite, slotOf, store } from "./deferred_writes.ts";
import { isBusy } from "./folder.ts";
import { Journal, type JournalFile } from "./journal.ts";

/** Writes wait this long for others, to share one sync of the disk. It is also the first pause after a failure. */
const GATHER_MS = 20;
const MAX_RETRY_MS = 5000;
/** The longest that moves, one after another, keep the writes waiting. */
const MAX_PAUSE_MS = 5000;
/** Another program may hold the file this long before that counts as a failure. */
const BUSY_GRACE_MS = 30_000;
const MAX_WAITING = 50_000;
/** How many journals the database remembers having stored, so that none is stored twice. */
const JOURNALS_REMEMBERED = 1000;

/** `n` counts up within a journal, and from above every write that its process has seen in the others. */
interface Line {
  readonly n: number;
  readonly write: DeferredWrite;
}

interface Waiting extends Line {
  readonly journal: string;
}

/**
 * A write-behind queue for home.db. A write is seen at once in this process, is in a journal before the call returns,
 * and reaches the database when the disk allows. Nothing here throws, or waits for another program.
 */
export class WriteBehind {
  /** Why writes are not reaching the database, while they are not. */
  failure: unknown;
  readonly #journal: Journal<Line>;
  /** By slot, oldest first. */
  #waiting = new Map<string, Waiting>();
  #unjournalled: Line[] = [];
  #count = 0;
  #timer: NodeJS.Timeout | undefined;
  #retryMs = GATHER_MS;
  #failingSince: number | undefined;
  #pauses = 0;
  #pausedMs = 0;
  #syncing: Promise<void> | undefined;
  #synced = 0;
  #closed = false;

  constructor(
    private readonly database: Database,
    private readonly warn: (message: string) => void,
    private readonly warnOfFailure = warn,
  ) {
    this.#journal = new Journal(database.folder);
    this.readOthers();
  }

  /** Whether a crash of this process would lose a write, because no folder at all could be written. */
  get memoryOnly(): boolean {
    return this.#unjournalled.length > 0;
  }

  add(...writes: readonly DeferredWrite[]): void {
    if (this.#closed) return;
    for (const write of writes) {
      const line = { n: ++this.#count, write };
      this.#enqueue({ ...line, journal: this.#journal.id });
      this.#unjournalled.push(line);
    }
    if (this.#waiting.size > MAX_WAITING) this.#shed();
    this.#writeJournal();
    this.#schedule(GATHER_MS);
  }

  /** The write that waits in a slot. */
  find<Write extends DeferredWrite>(slot: string): Write | undefined {
    return this.#waiting.get(slot)?.write as Write | undefined;
  }

  /** Every write that waits, oldest first. */
  waiting(): DeferredWrite[] {
    return Array.from(this.#waiting.values(), ({ write }) => write);
  }

  /** Keeps the sync of the database, which blocks the process, out of the way of a move until disposed. */
  pause(): Disposable {
    this.#pauses++;
    return { [Symbol.dispose]: () => void this.#pauses-- };
  }

  /** Takes in what other processes, such as one that crashed, have not yet stored, and drops what they have. */
  readOthers(): void {
    const files = this.#journal.others();
    if (files.length === 0 && this.#waiting.size === 0) return;
    try {
      this.#merge(files);
    } catch {
      // The database cannot be read, and the next try to store will say so.
    }
    if (files.length > 0) this.#schedule(GATHER_MS);
  }

  /** Tries now to store all that waits, in this process and in others. */
  flush(): void {
    if (this.#closed) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#pausedMs = 0;
    try {
      if (this.#waiting.size > 0 || this.#journal.others().length > 0) this.#store();
      [this.failure, this.#failingSince, this.#retryMs] = [undefined, undefined, GATHER_MS];
    } catch (error) {
      this.#noteFailure(error);
      if (this.memoryOnly) this.#writeJournal();
      this.#schedule(this.#retryMs = Math.min(2 * this.#retryMs, MAX_RETRY_MS));
    }
  }

  /** Drops all that waits, and every journal. */
  discard(): void {
    this.#clear(this.#journal.others());
  }

  /** What still cannot be stored stays in the journal, for the next process. */
  async close(): Promise<void> {
    if (this.#waiting.size > 0) this.flush();
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#syncing;
    if (this.#waiting.size === 0) this.#journal.clear();
    if (this.memoryOnly) this.warn("Some history and records are lost, since no folder could be written.");
  }

  #store(): void {
    this.#clear(this.database.transaction(() => {
      // Read under the database's lock, so that no other process stores the same lines meanwhile.
      const files = this.#journal.others();
      this.#merge(files);
      store(this.database, this.waiting());
      // A write that a later one replaced counts as stored too.
      const lastOf = (lines: readonly Line[]): number => lines.reduce((last, { n }) => n > last ? n : last, 0);
      const mark = "REPLACE INTO journals SELECT ?1, max(?2, coalesce((SELECT stored FROM journals WHERE id = ?1), 0))";
      for (const { id, lines } of files) this.database.run(mark, id, lastOf(lines));
      this.database.run(mark, this.#journal.id, this.#count);
      this.database.run(
        "DELETE FROM journals WHERE rowid <= (SELECT max(rowid) FROM journals) - ?",
        JOURNALS_REMEMBERED,
      );
      return files;
    }, { wait: false }));
  }

  #clear(files: readonly JournalFile<Line>[]): void {
    this.#waiting.clear();
    this.#unjournalled = [];
    this.#journal.clear();
    for (const file of files) file.remove();
    if (this.database.isUrgent()) this.#journal.prepare();
  }

  /** Makes the queue this process's writes and those in `files`, less what the database has already. */
  #merge(files: readonly JournalFile<Line>[]): void {
    const theirs = files.flatMap(({ id, lines }) => lines.filter(isLine).map((line) => ({ ...line, journal: id })));
    const all = [...theirs, ...this.#own()].sort((a, b) => a.n - b.n);
    const sql = "SELECT stored FROM journals WHERE id = ?";
    const stored = new Map(
      [...new Set(all.map(({ journal }) => journal))]
        .map((id) => [id, this.database.get<{ stored: number }>(sql, id)?.stored ?? 0]),
    );
    this.#count = Math.max(this.#count, all.at(-1)?.n ?? 0);
    this.#waiting = new Map();
    for (const line of all) if (line.n > stored.get(line.journal)!) this.#enqueue(line);
  }

  #enqueue(line: Waiting): void {
    const slot = slotOf(line.write) ?? `${line.journal} ${line.n}`;
    this.#waiting.delete(slot);
    this.#waiting.set(slot, line);
  }

  #own(): Waiting[] {
    return [...this.#waiting.values()].filter(({ journal }) => journal === this.#journal.id);
  }

  #writeJournal(): void {
    const journal = this.#journal;
    const all = (): Line[] => this.#own().map(({ n, write }) => ({ n, write }));
    if (journal.isOvergrown) {
      const own = all();
      this.#unjournalled = journal.replace(own) ? [] : own;
    } else if (journal.append(this.#unjournalled, all)) this.#unjournalled = [];
  }

  /** Makes room by dropping the oldest of what matters least: refusals and events, then what expires, then moves. */
  #shed(): void {
    const worth = ({ write }: Line): number => {
      if (write.type === "history") return write.kind === "move" || write.kind === "change" ? 2 : 0;
      return write.type === "shelf" && (write.expiresAt !== null || write.value === null) ? 1 : 3;
    };
    const cheapest = [...this.#waiting].sort(([, a], [, b]) => worth(a) - worth(b));
    for (const [slot] of cheapest.slice(0, MAX_WAITING / 10)) this.#waiting.delete(slot);
  }

  #noteFailure(error: unknown): void {
    this.#failingSince ??= performance.now();
    if (isBusy(error) && performance.now() - this.#failingSince < BUSY_GRACE_MS) return;
    if (this.failure === undefined) {
      this.warnOfFailure(`The history and other records will be stored later. ${messageOf(error)}`);
    }
    this.failure = error;
  }

  /** The timer keeps no process alive once the disk has failed: the journal is there for the next one. */
  #schedule(ms: number): void {
    if (this.#timer || this.#closed) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      if (this.#pauses === 0 || (this.#pausedMs += GATHER_MS) > MAX_PAUSE_MS) return this.flush();
      if (!this.#syncing && this.#synced < this.#count) {
        this.#synced = this.#count;
        this.#syncing = this.#journal.sync().finally(() => this.#syncing = undefined);
      }
      this.#schedule(GATHER_MS);
    }, ms);
    if (ms > GATHER_MS) this.#timer.unref();
  }
}

function isLine(line: Partial<Line>): boolean {
  return Number.isSafeInteger(line.n) && typeof line.write?.type === "string";
}
