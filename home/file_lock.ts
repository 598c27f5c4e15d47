// A lock across processes that ends with its holder, however that dies. SQLite is the way to the system's file locks
// that Deno and Bun share.
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { messageOf } from "../internal/text.ts";
import { sleep } from "../internal/wait.ts";
import { makePrivateFile, storageError } from "./folder.ts";

export const LOCK_POLL_MS = 50;

/** Takes the lock of this name, or gives null while another has it. */
export function tryFileLock(folder: string, name: string): Disposable | null {
  let sqlite: DatabaseSync | undefined;
  try {
    const file = join(folder, `${name}.lock`);
    makePrivateFile(file);
    const held = sqlite = new DatabaseSync(file);
    held.exec("PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE");
    return { [Symbol.dispose]: () => held.close() };
  } catch (error) {
    sqlite?.close();
    if (/is locked/.test(messageOf(error))) return null;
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
