// Private folders outside the home, for the locks, sockets and journals that a full or read-only home cannot take.
import { createHash } from "node:crypto";
import { lstatSync, mkdirSync, realpathSync, statSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import process from "node:process";
import { isGranted } from "../internal/deno.ts";

const VARIABLES = ["RUNTIME_DIRECTORY", "XDG_RUNTIME_DIR", "TMPDIR"];

/** The home itself, and then those of its runtime folders that exist. */
export function foldersToRead(home: string): string[] {
  return [home, ...candidates(home).filter((path) => isPrivate(path, home))];
}

/** The home itself, and then its runtime folders, each made only when the caller comes to it. */
export function* foldersToWrite(home: string): Generator<string> {
  yield home;
  yield* makeRuntimeFolders(home);
}

export function* makeRuntimeFolders(home: string): Generator<string> {
  for (const path of candidates(home)) {
    try {
      mkdirSync(path, { mode: 0o700 });
    } catch {
      // It exists or cannot be made, and the check below tells which.
    }
    if (isPrivate(path, home)) yield path;
  }
}

/** /dev/shm comes first, because a service and a shell see the same one whatever their variables say. */
export function temporaryPlaces(): string[] {
  const named = VARIABLES.map((variable) => isGranted({ name: "env", variable }) ? process.env[variable] : undefined);
  return [...new Set(["/dev/shm", ...named, "/tmp"])].filter((path): path is string =>
    !!path && isAbsolute(path) && isGranted({ name: "read", path }) && isGranted({ name: "write", path })
  );
}

function candidates(home: string): string[] {
  try {
    const name = `latchkey-${createHash("sha256").update(realpathSync(home)).digest("hex").slice(0, 16)}`;
    return temporaryPlaces().map((base) => join(base, name));
  } catch {
    return [];
  }
}

/** Anyone can make a folder of this name first, so it counts only if it is the home owner's alone. */
function isPrivate(path: string, home: string): boolean {
  try {
    const found = lstatSync(path, { throwIfNoEntry: false });
    return !!found?.isDirectory() && found.uid === statSync(home).uid && (found.mode & 0o077) === 0;
  } catch {
    return false;
  }
}
