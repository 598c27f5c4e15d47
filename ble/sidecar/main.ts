// The built-in sidecar: one driver, served on stdin and stdout.
import process from "node:process";
import { variable } from "../../internal/env.ts";
import { type Driver, serveSidecar, type Stdio } from "./host.ts";
import { chooseDriver } from "./launch.ts";
import { encode } from "./protocol.ts";

/** If the links cannot be dropped in this time, the process ends all the same. It may have no parent left to kill it. */
const EXIT_LIMIT_MS = 4_000;

/** Serves the driver that the environment names. An argument after `sidecar` names the adapter. */
export async function main(): Promise<never> {
  const adapter = process.argv[3];
  if (chooseDriver() === "bluez") {
    const { BluezDriver } = await import("../bluez/driver.ts");
    // A broken pipe means that the parent has gone, and the end of stdin says so too.
    process.stdout.on("error", () => {});
    const stdio = { write: (line: string) => void process.stdout.write(line), exit: () => process.exit(0) };
    return serveStdio(new BluezDriver(adapter), stdio);
  }
  const { claimStdio } = await import("../simpleble/stdio.ts");
  const ownLibrary = variable("LATCHKEY_SIMPLEBLE");
  const stdio = claimStdio();
  const warn = (message: string) => stdio.write(encode({ event: "warning", message }));
  const driver = process.platform === "linux"
    ? new (await import("../simpleble/linux.ts")).LinuxSimpleBleDriver({ adapter, ownLibrary, warn })
    : new (await import("../simpleble/driver.ts")).SimpleBleDriver(ownLibrary);
  return serveStdio(driver, stdio);
}

/** Serves until stdin closes or a signal comes, drops every link, and ends the process. */
export async function serveStdio(driver: Driver, stdio: Stdio): Promise<never> {
  const stopping = new AbortController();
  const stop = () => {
    stopping.abort();
    setTimeout(stdio.exit, EXIT_LIMIT_MS);
  };
  process.stdin.on("end", stop);
  for (const signal of process.platform === "win32" ? ["SIGINT"] : ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, stop);
  }
  await serveSidecar(driver, process.stdin, stdio.write, stopping.signal);
  return stdio.exit();
}

if (import.meta.main) main();
