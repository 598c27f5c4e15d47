// A lock across processes that ends with its holder, however that dies. SQLite is the way to the system's file locks
// that Deno and Bun share.
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { sleep } from "../internal/wait.ts";
import { isBusy, makePrivateFile, storageError } from "./folder.ts";
import { foldersToRead, makeRuntimeFolders } from "./runtime_folder.ts";

export const LOCK_POLL_MS = 50;

/**
 * Takes the lock of this name, or gives null while another has it. A file that cannot be written can be locked only
 * for reading, which shuts out writers but not other readers. So on such a home the lock is taken in the runtime
 * folders as well, and everyone heeds those files, in case the home has become writable since.
 */
export function tryFileLock(folder: string, name: string): Disposable | null {
  using held = new DisposableStack();
  const fileIn = (parent: string): string => join(parent, `${name}.lock`);
  try {
    const runtimeFolders = take(fileIn(folder), held)
      ? foldersToRead(folder).slice(1).filter((runtime) => existsSync(fileIn(runtime)))
      : makeRuntimeFolders(folder);
    for (const runtime of runtimeFolders) take(fileIn(runtime), held);
    return held.move();
  } catch (error) {
    if (isBusy(error)) return null;
    throw storageError(folder, error);
  }
}

export async function takeFileLock(folder: string, name: string, signal?: AbortSignal): Promise<Disposable> {
  for (;;) {
    signal?.throwIfAborted();
    const lock = tryFileLock(folder, name);
    if (lock) return lock;
    await sleep(LOCK_POLL_MS, signal);
  }
}

/** Removes the files of a lock whose name will never be used again, as far as the disk allows. */
export function removeFileLock(folder: string, name: string): void {
  for (const parent of foldersToRead(folder)) {
    try {
      rmSync(join(parent, `${name}.lock`), { force: true });
    } catch {
      // It is empty, and harms nothing.
    }
  }
}

/** Locks a file as far as the disk allows, and says whether that is exclusively. It throws only if another has it. */
function take(file: string, held: DisposableStack): boolean {
  const succeeds = (work: () => unknown): boolean => {
    try {
      work();
      return true;
    } catch (error) {
      if (isBusy(error)) throw error;
      return false;
    }
  };
  let sqlite: DatabaseSync | undefined;
  succeeds(() => {
    makePrivateFile(file);
    sqlite = held.adopt(new DatabaseSync(file), (open) => open.close());
  });
  if (!sqlite) return false;
  // The write is never committed. Without it, SQLite would take a read-only file's lock for reading and say nothing.
  if (succeeds(() => sqlite!.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE; PRAGMA user_version = 1"))) {
    return true;
  }
  succeeds(() => sqlite!.exec(`${sqlite!.isTransaction ? "" : "BEGIN;"} SELECT * FROM sqlite_schema`));
  return false;
}
