import { chmodSync, closeSync, existsSync, mkdirSync, openSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { codeOf, messageOf } from "../internal/text.ts";
import { HomeError } from "./errors.ts";

const STICKY = 0o1000;

/** What a restore keeps of the home that it replaces: a backup of it, or the file itself if that is damaged. */
export const BEFORE_RESTORE = "before-restore.backup";
export const SET_ASIDE = "damaged.db";

export function keptCopies(folder: string): string[] {
  return [BEFORE_RESTORE, SET_ASIDE].map((name) => join(folder, name)).filter((path) => existsSync(path));
}

export function removeKeptCopies(folder: string): void {
  for (const name of [BEFORE_RESTORE, SET_ASIDE, `${SET_ASIDE}-journal`]) rmSync(join(folder, name), { force: true });
}

export function makePrivateFolder(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  const { mode } = statSync(path);
  if (mode & STICKY) {
    throw new HomeError("storage", `${path} is shared by all users. Give Latchkey a folder of its own.`);
  }
  if (mode & 0o077) narrow(path, 0o700);
}

export function makePrivateFile(path: string): void {
  try {
    // Never open one that exists: closing it would drop every lock that this process has on it.
    closeSync(openSync(path, "wx", 0o600));
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
    if (statSync(path).mode & 0o077) narrow(path, 0o600);
  }
}

function narrow(path: string, mode: number): void {
  try {
    chmodSync(path, mode);
  } catch (error) {
    if (diskFault(error) !== "read-only") throw error;
  }
}

/** Whether SQLite failed because another program has the file locked. */
export function isBusy(error: unknown): boolean {
  return /is locked/i.test(messageOf(error));
}

export type DiskFault = "full" | "read-only" | "busy" | "damaged" | "failing";

/** The kind of a failure of the file system or of SQLite. */
export function diskFault(error: unknown): DiskFault {
  const detail = messageOf(error instanceof HomeError ? error.cause ?? "" : error);
  if (/not a database|malformed/i.test(detail)) return "damaged";
  if (/disk is full|no space|ENOSPC|quota/i.test(detail)) return "full";
  if (/read-?only|EROFS/i.test(detail)) return "read-only";
  return isBusy(detail) ? "busy" : "failing";
}

export const DISK_CURES: Readonly<Record<DiskFault, string>> = {
  "full": "Free some disk space.",
  "read-only": "Make it writable. A disk that turned read-only by itself needs a check, and may be worn out.",
  "busy": "Another program, such as a backup, is holding it: let that finish, or stop it.",
  "damaged": "Restore a backup with `latchkey restore FILE`, or move it away and run `latchkey setup`.",
  "failing": "Check that it is a folder of this user's on a disk with room, or set LATCHKEY_HOME.",
};

/** A failure of the file system or of SQLite, with its cure. */
export function storageError(folder: string, cause: unknown): HomeError {
  if (cause instanceof HomeError) return cause;
  const [detail, fault] = [messageOf(cause), diskFault(cause)];
  if (codeOf(cause) === "EACCES") {
    const cure = "If it is the gateway's, run this command with sudo. For a home of your own, set LATCHKEY_HOME.";
    return new HomeError("storage", `Cannot use the home in ${folder} (${detail}). ${cure}`, { cause });
  }
  return fault === "damaged"
    ? new HomeError("format", `The home in ${folder} is damaged (${detail}). ${DISK_CURES[fault]}`, { cause })
    : new HomeError("storage", `Cannot use the home in ${folder} (${detail}). ${DISK_CURES[fault]}`, { cause });
}
