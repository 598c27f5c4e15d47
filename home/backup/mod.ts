// The work is loaded on demand, since a move never needs it.
import type { BackupOptions, RestoreOptions, RestorePlan } from "./types.ts";

/** A backup of a home, as the bytes of a file. It is safe while other processes use the home, and needs no room in it. */
export async function backUpHome(options: BackupOptions = {}): Promise<Uint8Array> {
  return await (await import("./back_up.ts")).backUp(options);
}

/** Checks a backup, or a copy of `home.db`, and compares it with the home, which may be in use, empty or damaged. */
export async function planRestore(backup: Uint8Array, options: RestoreOptions = {}): Promise<RestorePlan> {
  return await (await import("./restore.ts")).plan(backup, options);
}
