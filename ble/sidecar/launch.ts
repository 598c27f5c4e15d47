import process from "node:process";
import { fileURLToPath } from "node:url";
import { type Env, variable } from "../../internal/env.ts";
import { printable } from "../../internal/text.ts";
import { systemBusAddress } from "../bluez/address.ts";
import { RadioError } from "../radio.ts";

/** How to start a sidecar. */
export interface Launch {
  readonly command: string;
  readonly args: readonly string[];
  readonly env: Env;
  /** False for a `LATCHKEY_SIDECAR` program. */
  readonly builtIn: boolean;
}

/** Set for a program that was started again to be its own sidecar. */
const REENTERED = "LATCHKEY_IS_SIDECAR";
const SECRET_NAME = /^LATCHKEY_.*(KEY|PASS|SECRET|TOKEN)/i;
const URL_WITH_LOGIN = /:\/\/.*@/;

/** The driver that `LATCHKEY_RADIO` names, or this runtime's default. */
export function chooseDriver(env?: Env): "simpleble" | "bluez" {
  const hasFfi = "deno" in process.versions;
  const name = variable("LATCHKEY_RADIO", env) ?? (hasFfi ? "simpleble" : "bluez");
  if (name === "bluez" || (name === "simpleble" && hasFfi)) return name;
  throw new RadioError(
    "unsupported",
    name === "simpleble"
      ? "The SimpleBLE driver needs Deno. Run Latchkey with Deno, or set LATCHKEY_RADIO=bluez."
      : `LATCHKEY_RADIO is "${printable(name)}". Set it to simpleble or bluez, or leave it out.`,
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
  const args = builtInArguments(chooseDriver(env), childEnv);
  return { command: process.execPath, args, env: { ...childEnv, [REENTERED]: "1" }, builtIn: true };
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
  if (!("deno" in process.versions)) return ["--no-env-file", fileURLToPath(entry), "sidecar"];
  const project = entry.startsWith("file:") ? [] : ["--no-config"];
  return ["run", "--quiet", "--no-prompt", ...project, ...permissions(driver, env), entry, "sidecar"];
}

function isCompiled(url: string): boolean {
  const { Deno } = globalThis as { Deno?: { build: { standalone?: boolean } } };
  return Deno?.build.standalone === true || /^file:\/\/\/(\$bunfs|B:\/(~|%7E)BUN)\//.test(url);
}

/** Callbacks from C need all of FFI. Deno counts a socket file as reading, writing and the network. */
function permissions(driver: "simpleble" | "bluez", env: Env): string[] {
  const address = systemBusAddress(env);
  const socket = /^unix:path=([^,;]+)[^;]*$/.exec(address)?.[1];
  const bus = socket
    ? [`--allow-read=${socket}`, `--allow-write=${socket}`, `--allow-net=unix:${socket}`]
    : ["--allow-read", "--allow-write", "--allow-net"];
  return [
    "--allow-env=LATCHKEY_RADIO,LATCHKEY_SIMPLEBLE,DBUS_SYSTEM_BUS_ADDRESS",
    ...driver === "simpleble" ? ["--allow-ffi"] : [],
    ...driver === "bluez" || process.platform === "linux" ? ["--allow-sys=uid", ...bus] : [],
  ];
}
