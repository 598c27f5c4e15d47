import process from "node:process";
import { fileURLToPath } from "node:url";
import { type Env, variable } from "../../internal/env.ts";
import { printable } from "../../internal/text.ts";
import { socketOf, systemBusAddresses } from "../bluez/address.ts";
import { RadioError } from "../radio.ts";

/** How to start a sidecar. */
export interface Launch {
  readonly command: string;
  readonly args: readonly string[];
  readonly env: Env;
  /** False for a `LATCHKEY_SIDECAR` program. */
  readonly builtIn: boolean;
  /** Whether the start of a scan may wait on a permission prompt. */
  readonly mayPrompt?: boolean;
  /** Whether the parent may ask BlueZ for the first link itself, while the sidecar starts. */
  readonly connectsEarly?: boolean;
}

/** Set for a program that was started again to be its own sidecar. */
const REENTERED = "LATCHKEY_IS_SIDECAR";
const SECRET_NAME = /^LATCHKEY_.*(KEY|PASS|SECRET|TOKEN)/i;
const ADAPTER = /^(hci\d{1,5}|([\da-f]{2}:){5}[\da-f]{2})$/i;
const URL_WITH_LOGIN = /:\/\/.*@/;

/** The driver that `LATCHKEY_RADIO` names, or else `bluez` on Linux, unless `LATCHKEY_SIMPLEBLE` names a library. */
export function chooseDriver(env?: Env, platform: string = process.platform): "simpleble" | "bluez" {
  const hasFfi = "deno" in process.versions;
  const needsLibrary = platform !== "linux" || variable("LATCHKEY_SIMPLEBLE", env) !== undefined;
  const name = variable("LATCHKEY_RADIO", env) ?? (hasFfi && needsLibrary ? "simpleble" : "bluez");
  if (name === "bluez" || (name === "simpleble" && hasFfi)) return name;
  throw new RadioError(
    "unsupported",
    name === "simpleble"
      ? "The SimpleBLE driver needs Deno. Run Latchkey with Deno, or set LATCHKEY_RADIO=bluez."
      : `LATCHKEY_RADIO is "${printable(name)}". Set it to bluez, simpleble or esphome://HOST, or leave it out.`,
  );
}

/** Works out the command and its environment. Starts nothing. */
export function planLaunch(env: Env = process.env): Launch {
  const childEnv = withoutSecrets(env);
  const program = variable("LATCHKEY_SIDECAR", env);
  if (program) return { command: program, args: [], env: childEnv, builtIn: false };

  if (variable(REENTERED)) {
    // Otherwise each copy of the program would start another.
    throw new RadioError("unsupported", 'This program must call runSidecar() when its first argument is "sidecar".');
  }
  return {
    command: process.execPath,
    args: [...builtInArguments(chooseDriver(env), childEnv), ...adapterArgument(env)],
    env: { ...childEnv, [REENTERED]: "1" },
    builtIn: true,
    mayPrompt: process.platform === "darwin",
    // Only Bun loads the D-Bus library fast enough to gain by it. Under Deno, only the sidecar has the right to the bus.
    connectsEarly: "bun" in process.versions,
  };
}

function adapterArgument(env: Env): string[] {
  const adapter = variable("LATCHKEY_ADAPTER", env)?.trim();
  if (!adapter) return [];
  if (process.platform === "linux" && ADAPTER.test(adapter)) return [adapter];
  throw new RadioError(
    "unsupported",
    process.platform === "linux"
      ? `LATCHKEY_ADAPTER is "${printable(adapter)}". Set it to a name such as hci1, or to an address that ` +
        "`bluetoothctl list` shows, or leave it out."
      : "LATCHKEY_ADAPTER works only on Linux. Leave it out.",
  );
}

function withoutSecrets(env: Env): Env {
  const ours = (name: string) => name.toUpperCase().startsWith("LATCHKEY_");
  const inherited = Object.entries(process.env).filter(([name]) => !ours(name));
  return Object.fromEntries(
    [...inherited, ...Object.entries(env)].filter(([name, value]) =>
      value !== undefined && !SECRET_NAME.test(name) && !(ours(name) && URL_WITH_LOGIN.test(value))
    ),
  );
}

function builtInArguments(driver: "simpleble" | "bluez", env: Env): string[] {
  const here = import.meta.url;
  if (isCompiled(here)) return ["sidecar"];
  // In a bundle there is no file beside this one, and `here` is the whole program.
  const entry = here.replace(/\/sidecar\/launch(\.[jt]s)$/, "/sidecar/main$1");
  if ("bun" in process.versions) return ["--no-env-file", fileURLToPath(entry), "sidecar"];
  if (!("deno" in process.versions)) return [fileURLToPath(entry), "sidecar"];
  const project = entry.startsWith("file:") ? [] : ["--no-config"];
  return ["run", "--quiet", "--no-prompt", ...project, ...permissions(driver, env), entry, "sidecar"];
}

function isCompiled(url: string): boolean {
  const { Deno } = globalThis as { Deno?: { build: { standalone?: boolean } } };
  return Deno?.build.standalone === true || /^file:\/\/\/(\$bunfs|B:\/(~|%7E)BUN)\//.test(url);
}

/** Callbacks from C need all of FFI. Deno counts a socket file as reading, writing and the network. */
function permissions(driver: "simpleble" | "bluez", env: Env): string[] {
  const sockets = systemBusAddresses(env).map(socketOf);
  const bus = sockets.every(Boolean)
    ? [`--allow-read=${sockets}`, `--allow-write=${sockets}`, `--allow-net=${sockets.map((path) => `unix:${path}`)}`]
    : ["--allow-read", "--allow-write", "--allow-net"];
  return [
    "--allow-env=LATCHKEY_RADIO,LATCHKEY_SIMPLEBLE,DBUS_SYSTEM_BUS_ADDRESS",
    ...driver === "simpleble" ? ["--allow-ffi"] : [],
    ...driver === "bluez" || process.platform === "linux" ? ["--allow-sys=uid", ...bus] : [],
  ];
}
