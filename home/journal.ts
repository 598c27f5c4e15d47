// Files of writes that are not yet in home.db, one JSON object a line. Each process appends to a journal of its own,
// with no lock and no sync, and any process may move what it finds there into the database.
import {
  closeSync,
  fstatSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { foldersToRead, foldersToWrite } from "./runtime_folder.ts";

const NAME = /^([\da-f-]{36})\.journal$/;
/** A journal is written afresh when it has grown by this much, or doubled, which drops the writes that were outdone. */
const COMPACT_AFTER_BYTES = 1 << 20;

/** One file of some process's journal, as it was read. */
export interface JournalFile<Line> {
  readonly id: string;
  readonly lines: readonly Line[];
  /** Removes the file, unless it has grown since. */
  remove(): void;
}

/** This process's journal: in the home, or else in the first runtime folder that takes it. */
export class Journal<Line> {
  readonly id: string = crypto.randomUUID();
  readonly #files = new Set<string>();
  /** The files that have taken lines. */
  readonly #begun = new Set<string>();
  #bytes = 0;
  #compactAt = COMPACT_AFTER_BYTES;

  constructor(private readonly home: string) {}

  get isOvergrown(): boolean {
    return this.#bytes > this.#compactAt;
  }

  /**
   * Says whether any folder took the lines. Another process may have removed the file with lines that it never read,
   * and would take them for stored on seeing later ones. So a file that has gone begins again with `all` that waits.
   */
  append(lines: readonly Line[], all: () => readonly Line[]): boolean {
    const text = encode(lines);
    this.#bytes += text.length;
    const textFor = (file: string, size: number): string =>
      size === 0 && this.#begun.delete(file) ? encode(all()) : text;
    return this.#inFirstFolder((file) => appendTo(file, (size) => textFor(file, size))) !== undefined;
  }

  /** Makes these lines the whole journal, and says whether any folder took them. */
  replace(lines: readonly Line[]): boolean {
    const text = encode(lines);
    this.#bytes = text.length;
    this.#compactAt = text.length + Math.max(text.length, COMPACT_AFTER_BYTES);
    const kept = this.#inFirstFolder((file) => {
      try {
        writeFileSync(`${file}.new`, text, { mode: 0o600 });
        renameSync(`${file}.new`, file);
      } finally {
        remove(`${file}.new`);
      }
    });
    if (kept) { for (const file of this.#files) if (file !== kept) remove(file); }
    return kept !== undefined;
  }

  /** Asks the system, off the event loop, to make the journal outlast a power cut too. */
  async sync(): Promise<void> {
    const { open } = await import("node:fs/promises");
    for (const path of [...this.#files, this.home]) {
      const file = await open(path).catch(() => undefined);
      await file?.sync().catch(() => {});
      await file?.close().catch(() => {});
    }
  }

  /** Makes the file ahead of need, which takes longer than the append that a move then has to wait for. */
  prepare(): void {
    const file = join(this.home, `${this.id}.journal`);
    this.#files.add(file);
    attempt(() => appendTo(file, () => ""));
  }

  clear(): void {
    this.#files.forEach(remove);
    this.#files.clear();
    this.#begun.clear();
    [this.#bytes, this.#compactAt] = [0, COMPACT_AFTER_BYTES];
  }

  /** The journals of other processes, running or dead. */
  others(): JournalFile<Line>[] {
    return foldersToRead(this.home).flatMap((folder) =>
      (attempt(() => readdirSync(folder)) ?? []).flatMap((name) => {
        const [id, path] = [NAME.exec(name)?.[1], join(folder, name)];
        const bytes = id && id !== this.id && attempt(() => readFileSync(path));
        if (!id || !bytes) return [];
        const removeIfSame = (): void => attempt(() => statSync(path).size === bytes.length ? remove(path) : undefined);
        // A process that is still running makes its empty file again when it needs it.
        if (bytes.length === 0) return removeIfSame(), [];
        const lines = bytes.toString().split("\n").flatMap((line) => line && attempt(() => JSON.parse(line)) || []);
        return [{ id, lines, remove: removeIfSame }];
      })
    );
  }

  #inFirstFolder(write: (file: string) => void): string | undefined {
    for (const folder of foldersToWrite(this.home)) {
      const file = join(folder, `${this.id}.journal`);
      this.#files.add(file);
      if (!attempt(() => (write(file), true))) continue;
      this.#begun.add(file);
      return file;
    }
    return undefined;
  }
}

/** The first line break ends a line that a full disk cut short, which the reader then skips. */
const encode = (lines: readonly unknown[]): string => `\n${lines.map((line) => JSON.stringify(line)).join("\n")}\n`;

/** A move waits for this, and Deno's `appendFileSync` is slower: it sets the mode each time. */
function appendTo(file: string, textAt: (size: number) => string): void {
  const descriptor = openSync(file, "a", 0o600);
  try {
    const bytes = new TextEncoder().encode(textAt(fstatSync(descriptor).size));
    for (let written = 0; written < bytes.length;) written += writeSync(descriptor, bytes.subarray(written));
  } finally {
    closeSync(descriptor);
  }
}

const remove = (path: string): void => attempt(() => rmSync(path, { force: true }));

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
