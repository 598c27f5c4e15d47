// Builds the command line, its sidecar and the web page into one executable, with `bun build --compile`.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { codeOf, messageOf } from "../internal/text.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const NOT_SOURCE = /^(\..*|bench|dist|docs|node_modules|tests)$/;
/** Bun has no FFI driver here, only BlueZ, so a binary for another system would have no radio. */
const TARGETS = ["linux-x64", "linux-arm64"];
const USAGE = `Usage: deno task build [--target ${TARGETS.join("|")}] [--output FILE]`;
/** Fetched when there is no `bun` on the PATH. */
const BUN_VERSION = "1.5.0";

const BUN_FLAGS = [
  "--compile",
  // A command then parses only the code that it loads.
  "--splitting",
  // Both the command and its sidecar then start without parsing.
  "--bytecode",
  "--format=esm",
  // Or a file in the working folder could name another cloud or sidecar, or preload code beside the device key.
  "--no-compile-autoload-dotenv",
  "--no-compile-autoload-bunfig",
];

function build(args: string[]): void {
  const { target, output } = readArguments(args);
  const stage = mkdtempSync(join(tmpdir(), "latchkey-build-"));
  try {
    // Bun reads neither deno.json nor deno.lock, so it gets a copy of the source with the locked packages beside it.
    const source = join(stage, "source");
    cpSync(ROOT, source, { recursive: true, filter: (path) => !NOT_SOURCE.test(relative(ROOT, path)) });
    install(source, "--frozen");
    const bun = findBun(join(stage, "bun"));
    mkdirSync(dirname(output), { recursive: true });
    run(bun, ["build", ...BUN_FLAGS, `--target=bun-${target}`, `--outfile=${output}`, "cli/main.ts"], source);
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
  console.log(`Built ${output} for ${target}, ${Math.round(statSync(output).size / 1e6)} MB`);
}

function readArguments(args: string[]): { target: string; output: string } {
  const options = {
    target: { type: "string", default: `linux-${process.arch}` },
    output: { type: "string", default: join(ROOT, "dist", "latchkey") },
  } as const;
  try {
    const { target, output } = parseArgs({ args, options }).values;
    if (!TARGETS.includes(target)) throw new Error(`There is no target "${target}".`);
    return { target, output: resolve(process.env.INIT_CWD ?? ".", output) };
  } catch (cause) {
    throw new Error(`${messageOf(cause)}\n${USAGE}`, { cause });
  }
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

function run(program: string, args: string[], cwd: string): void {
  const { status, error, stdout, stderr } = spawnSync(program, args, { cwd, encoding: "utf8" });
  if (status !== 0) throw new Error(`${program} ${args[0]} failed.\n${error?.message ?? stdout + stderr}`);
}

try {
  build(process.argv.slice(2));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
