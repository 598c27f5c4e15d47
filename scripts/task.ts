// What the build tasks share: where things are, their arguments, and running other programs.
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempDisposableSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { messageOf } from "../internal/text.ts";

export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));
const NOT_SOURCE = /^(\..*|bench|dist|docs|node_modules|tests)$/;

/** Runs a task. A failure is printed without a stack, and gives exit code 1. */
export async function runTask(task: (args: string[]) => void | Promise<void>): Promise<void> {
  try {
    await task(process.argv.slice(2));
  } catch (error) {
    console.error(messageOf(error));
    process.exitCode = 1;
  }
}

/** Adds the usage line to whatever `read` finds wrong with the arguments. */
export function withUsage<T>(usage: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw new Error(`${messageOf(cause)}\nUsage: ${usage}`, { cause });
  }
}

/** A path that the user typed. `deno task` has already changed to the repository's root. */
export function userPath(path: string): string {
  return resolve(process.env.INIT_CWD ?? ".", path);
}

/** A folder that is deleted at the end of the `using` block. */
export function scratchFolder(): Disposable & { readonly path: string } {
  return mkdtempDisposableSync(join(tmpdir(), "latchkey-build-"));
}

/** Builds work on a copy, so that they leave nothing among the source. */
export function copySource(folder: string): void {
  cpSync(ROOT, folder, { recursive: true, filter: (path) => !NOT_SOURCE.test(relative(ROOT, path)) });
}

/** Runs a program to its end, and gives its stdout. */
export function run(program: string, args: readonly string[], cwd: string = ROOT): string {
  const { status, error, stdout, stderr } = spawnSync(program, args, { cwd, encoding: "utf8" });
  if (error) throw new Error(`This task needs ${program}, which did not start (${error.message}).`, { cause: error });
  if (status !== 0) throw new Error(`${program} ${args[0]} failed.\n${stdout}${stderr}`);
  return stdout;
}

export function announce(file: string): void {
  console.log(`Built ${file}, ${(statSync(file).size / 1e6).toFixed(1)} MB`);
}
