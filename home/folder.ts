import { chmodSync, closeSync, mkdirSync, openSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import process from "node:process";
import { type Env, variable } from "../internal/env.ts";
import { codeOf, messageOf } from "../internal/text.ts";
import { HomeError } from "./errors.ts";

const STICKY = 0o1000;

/** The state folder: the one asked for, or the platform's usual place. */
export function homePath(path: string | undefined, env: Env | undefined): string {
  const chosen = path ?? variable("LATCHKEY_HOME", env);
  if (chosen) return resolve(chosen);
  const user = (): string => variable("HOME", env) ?? homedir();
  if (process.platform === "darwin") return join(user(), "Library", "Application Support", "latchkey");
  if (process.platform === "win32") return join(variable("LOCALAPPDATA", env) ?? user(), "latchkey");
  const state = variable("XDG_STATE_HOME", env);
  return join(state && isAbsolute(state) ? state : join(user(), ".local", "state"), "latchkey");
}

export function makePrivateFolder(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  const { mode } = statSync(path);
  if (mode & STICKY) {
    throw new HomeError("storage", `${path} is shared by all users. Give Latchkey a folder of its own.`);
  }
  if (mode & 0o077) chmodSync(path, 0o700);
}

export function makePrivateFile(path: string): void {
  try {
    // Never open one that exists: closing it would drop every lock that this process has on it.
    closeSync(openSync(path, "wx", 0o600));
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
    if (statSync(path).mode & 0o077) chmodSync(path, 0o600);
  }
}

/** A failure of the file system or of SQLite, with its cure. */
export function storageError(folder: string, cause: unknown): HomeError {
  if (cause instanceof HomeError) return cause;
  const detail = messageOf(cause);
  if (/not a database|malformed/i.test(detail)) {
    const cure = "Restore it from a backup, or move it away and run `latchkey setup`.";
    return new HomeError("format", `The home in ${folder} is damaged (${detail}). ${cure}`, { cause });
  }
  const cure = /disk is full|no space|ENOSPC|quota/i.test(detail)
    ? "Free some disk space."
    : /is locked/i.test(detail)
    ? "Another program is holding it: try again."
    : "Check that it is a folder of this user's on a disk with room, or set LATCHKEY_HOME.";
  return new HomeError("storage", `Cannot use the home in ${folder} (${detail}). ${cure}`, { cause });
}
