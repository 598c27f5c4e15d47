// The command line, its sidecar and the web page in one executable, made with `bun build --compile`.
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { codeOf } from "../internal/text.ts";
import { noticesFor } from "./notices.ts";
import { copySource, run, scratchFolder } from "./task.ts";

/** Bun has no FFI driver here, only BlueZ, so a binary for another system would have no radio. */
export const TARGETS = ["linux-x64", "linux-arm64"] as const;
export type Target = typeof TARGETS[number];

export interface Binary {
  readonly path: string;
  readonly target: Target;
  /** The licences that must go with every copy. */
  readonly notices: string;
}

/** Fetched when there is no `bun` on the PATH. */
const BUN_VERSION = "1.5.0";

const ENTRY = "scripts/binary_main.ts";

const BUN_FLAGS = [
  "--compile",
  // A command then parses only the code that it loads.
  "--splitting",
  // Both the command and its sidecar then start without parsing.
  "--bytecode",
  "--format=esm",
  // Compiling code that never runs again would take a sixth of the start. The entry point undoes this afterwards.
  "--compile-jit-policy=100",
  // Or a file in the working folder could name another cloud or sidecar, or preload code beside the device key.
  "--no-compile-autoload-dotenv",
  "--no-compile-autoload-bunfig",
];

export function parseTarget(name: string): Target {
  const target = TARGETS.find((known) => known === name);
  if (!target) throw new Error(`There is no target "${name}".`);
  return target;
}

export function buildBinary(target: Target, path: string): Binary {
  using stage = scratchFolder();
  // Bun reads neither deno.json nor deno.lock, so it gets a copy of the source with the locked packages beside it.
  const source = join(stage.path, "source");
  copySource(source);
  install(source, "--frozen", "--entrypoint", ENTRY);
  const bun = findBun(join(stage.path, "bun"));
  mkdirSync(dirname(path), { recursive: true });
  run(bun, ["build", ...BUN_FLAGS, `--target=bun-${target}`, `--outfile=${path}`, ENTRY], source);
  return { path, target, notices: noticesFor(source, run(bun, ["--version"]).trim()) };
}

function findBun(folder: string): string {
  if (codeOf(spawnSync("bun", ["--version"]).error) !== "ENOENT") return "bun";
  console.error(`There is no bun on the PATH. Getting ${BUN_VERSION} from npm.`);
  // The package `bun` only picks one of these, with an install script that needs Node.
  const name = `@oven/bun-${process.platform.replace("win32", "windows")}-${process.arch.replace("arm64", "aarch64")}`;
  mkdirSync(folder);
  writeFileSync(join(folder, "deno.json"), JSON.stringify({ imports: { bun: `npm:${name}@${BUN_VERSION}` } }));
  install(folder);
  return join(folder, "node_modules", name, "bin", "bun");
}

function install(folder: string, ...flags: string[]): void {
  run(process.execPath, ["install", "--quiet", "--node-modules-dir=auto", ...flags], folder);
}
