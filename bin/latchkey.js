#!/usr/bin/env node
// The `latchkey` command of the npm package. It is JavaScript because Node and Deno run no TypeScript in node_modules.
import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";

const BUILT = new URL("../dist/npm/cli/start.js", import.meta.url);
const SOURCE = new URL("../cli/start.ts", import.meta.url);

if ("bun" in process.versions) await (await import(SOURCE.href)).start();
else if (!existsSync(BUILT)) handOverToBun();
else {
  if (!("deno" in process.versions)) prepareNode();
  await (await import(BUILT.href)).start();
}

function prepareNode() {
  const [major, minor] = process.versions.node.split(".").map(Number);
  // These are the first with `import.meta.main`, by which the sidecar knows to start.
  if (major < 22 || major === 23 || (major === 22 && minor < 18) || (major === 24 && minor < 2)) {
    fail(`This is Node ${process.versions.node}. Install Node 22.18, 24.2 or a later release of either, or Node 26.`);
  }
  // Node 22 calls its SQLite experimental, on the stderr of every command.
  const printers = process.listeners("warning");
  process.removeAllListeners("warning").on("warning", (warning) => {
    if (warning.name === "ExperimentalWarning" && warning.message.includes("SQLite")) return;
    for (const print of printers) print(warning);
  });
}

/** Bun installs from a git URL without building, and then lets the first line of this file choose Node. */
function handOverToBun() {
  const args = ["--no-env-file", fileURLToPath(import.meta.url), ...process.argv.slice(2)];
  // Ctrl-C reaches both processes from the terminal, and a second SIGINT would mean "do not wait".
  const child = spawn("bun", args, { stdio: "inherit" });
  process.on("SIGINT", () => child.kill("SIGTERM"));
  for (const signal of ["SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
  child.on("exit", (code, signal) => process.exit(code ?? 128 + constants.signals[signal]));
  child.on("error", () => {
    fail("This copy was installed without being built. Install it with npm, scripts allowed, or run it with Bun.");
  });
}

function fail(message) {
  console.error(`latchkey: ${message}`);
  process.exit(1);
}
