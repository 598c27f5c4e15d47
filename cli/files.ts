// The files that commands read and write for the user. "-" stands for standard input.
import { createReadStream } from "node:fs";
import { lstat, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { readAtMost } from "../internal/bytes.ts";
import { codeOf, printable } from "../internal/text.ts";
import { KeyError, MAX_INPUT_BYTES } from "../keys/mod.ts";
import { type Context, UsageError } from "./command.ts";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "a part of the path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  ENAMETOOLONG: "the name is too long",
  ENOSPC: "the disk is full",
  EROFS: "the disk is read-only",
};

const stdinTaken = new WeakSet<Context>();

/** A private key or a personal access key, given in place of a path. */
const LOOKS_SECRET = /BEGIN |"kty"|<ECC|^[\da-fx:\s]{48,}$|^(\w+\.)?[\w+-][\w+/-]{41,}$|[\w+/-]{40}=$|==$/i;

/** What to call a file in a message. */
export function fileLabel(path: string): string {
  return path === "-" ? "standard input" : printable(path);
}

/** A file of any size, piece by piece. */
export async function* readChunks(context: Context, path: string, label = fileLabel(path)): AsyncIterable<Uint8Array> {
  if (path === "-") {
    if (stdinTaken.has(context)) throw new UsageError("Only one input can come from standard input. Name a file.");
    stdinTaken.add(context);
  }
  try {
    for await (const chunk of path === "-" ? context.stdin() : createReadStream(path)) {
      context.signal.throwIfAborted();
      yield chunk;
    }
  } catch (error) {
    context.signal.throwIfAborted();
    const shown = LOOKS_SECRET.test(path) ? "the file (give a file's name, never the key itself)" : label;
    throw fileError(`Cannot read ${shown}`, error);
  }
}

/** A key, password or signature file. Reading stops at the limit, so an endless pipe does no harm. */
export async function readSmallFile(context: Context, path: string, label = fileLabel(path)): Promise<Uint8Array> {
  const bytes = await readAtMost(readChunks(context, path, label), MAX_INPUT_BYTES);
  if (bytes) return bytes;
  throw new KeyError("limit", `Cannot read ${label}: it is over 1 MiB. Is it the right file?`);
}

/** Refuses a path that is taken. Call it before asking for anything; `writeNewFile` does not rely on it. */
export async function checkFree(path: string, force: boolean): Promise<void> {
  const existing = await lstat(path).catch(() => undefined);
  if (!existing) return;
  if (!existing.isFile()) throw new KeyError("file", `${printable(path)} is not a plain file. Choose another name.`);
  if (!force) throw taken(path);
}

/** Creates a file with its mode from the first byte. With `force`, replaces one in a single step, or not at all. */
export async function writeNewFile(
  path: string,
  content: string | Uint8Array,
  options: { readonly secret: boolean; readonly force: boolean },
): Promise<void> {
  await checkFree(path, options.force);
  const target = options.force ? join(dirname(path), `.latchkey-${crypto.randomUUID()}`) : path;
  const failure = (error: unknown) =>
    codeOf(error) === "EEXIST" ? taken(path) : fileError(`Cannot write ${printable(path)}`, error);
  const file = await open(target, "wx", options.secret ? 0o600 : 0o644).catch((error) =>
    Promise.reject(failure(error))
  );
  try {
    try {
      await file.writeFile(content);
      await file.sync();
    } finally {
      await file.close();
    }
    if (options.force) await rename(target, path);
  } catch (error) {
    await rm(target, { force: true });
    throw failure(error);
  }
}

function taken(path: string): KeyError {
  return new KeyError("file", `${printable(path)} exists already. Choose another name, or add --force to replace it.`);
}

// The system's own message is left out, since it repeats the path.
function fileError(what: string, error: unknown): KeyError {
  const code = codeOf(error) ?? "an unknown error";
  return new KeyError("file", `${what}: ${REASONS[code] ?? code}.`);
}
