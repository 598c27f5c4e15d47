// The real drivers, each in its real sidecar, in front of the stand-in BlueZ.
import { cp } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { openRadio, type Radio } from "../../../ble/mod.ts";
import { StandInBluez } from "./bluez.ts";
import { startBus } from "./dbus.ts";

export const repoPath = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));

/** A private bus with BlueZ on it, and the environment that leads there. */
export async function startBluez(air: Radio, stack: AsyncDisposableStack, options?: { denyBluez?: boolean }) {
  const bus = stack.use(await startBus(options));
  const bluez = stack.use(await StandInBluez.start(bus.address, air));
  return { bus, bluez, env: { DBUS_SYSTEM_BUS_ADDRESS: bus.address } };
}

export async function tempFolder(stack: AsyncDisposableStack): Promise<string> {
  return stack.adopt(await Deno.makeTempDir(), (folder) => Deno.remove(folder, { recursive: true }));
}

/** A radio whose sidecar is this command. */
export async function radioRunning(command: string[], env: Record<string, string>, stack: AsyncDisposableStack) {
  const program = `${await tempFolder(stack)}/sidecar`;
  await Deno.writeTextFile(program, `#!/bin/sh\nexec ${command.map((word) => `'${word}'`).join(" ")}\n`, {
    mode: 0o755,
  });
  return openRadio({ env: { ...env, LATCHKEY_SIDECAR: program } });
}

/** Runs a tool to its end, and gives its stdout. */
export async function run(tool: string, args: string[], options: Deno.CommandOptions = {}): Promise<string> {
  let output;
  try {
    output = await new Deno.Command(tool, { args, ...options }).output();
  } catch (cause) {
    throw new Error(`${tool} did not start. Install the ${tool} package.`, { cause });
  }
  if (!output.success) throw new Error(`${tool} ${args.join(" ")} failed:\n${new TextDecoder().decode(output.stderr)}`);
  return new TextDecoder().decode(output.stdout);
}

/** A project with a copy of ble/ and a node_modules folder, filled from Deno's cache. Bun cannot do without one. */
export async function copyProject(stack: AsyncDisposableStack): Promise<string> {
  const folder = await tempFolder(stack);
  for (const path of ["ble", "internal", "LICENSE", "deno.lock"]) {
    await cp(repoPath(path), `${folder}/${path}`, { recursive: true });
  }
  const { name, version, license, imports } = JSON.parse(await Deno.readTextFile(repoPath("deno.json")));
  const config = { name, version, license, imports, exports: { "./ble": "./ble/mod.ts" }, nodeModulesDir: "auto" };
  await Deno.writeTextFile(`${folder}/deno.json`, JSON.stringify(config));
  await run(Deno.execPath(), ["install", "--entrypoint", "ble/mod.ts"], { cwd: folder });
  return folder;
}

/** The sidecar that this process started for this environment. */
export function sidecarPid({ DBUS_SYSTEM_BUS_ADDRESS: bus }: { DBUS_SYSTEM_BUS_ADDRESS: string }, parent = Deno.pid) {
  const socket = `unix:${bus.replace("unix:path=", "")}`;
  for (const { name } of Deno.readDirSync("/proc")) {
    try {
      const isChild = Deno.readTextFileSync(`/proc/${name}/status`).includes(`\nPPid:\t${parent}\n`);
      if (isChild && Deno.readTextFileSync(`/proc/${name}/cmdline`).includes(socket)) return Number(name);
    } catch {
      // Not a process, or one that has just ended.
    }
  }
  throw new Error("No sidecar is running.");
}

/** A zombie counts as ended: a container may have nobody to collect it. */
export function isRunning(pid: number): boolean {
  try {
    return !Deno.readTextFileSync(`/proc/${pid}/status`).includes("\nState:\tZ");
  } catch {
    return false;
  }
}
