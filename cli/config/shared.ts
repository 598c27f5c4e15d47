// The settings that every command takes from latchkey.toml, so that all see the gateway's radio and address.
import { type Env, variable } from "../../internal/env.ts";
import { messageOf, printable } from "../../internal/text.ts";
import { placeOf, readConfig } from "./file.ts";

/** Keys that are no flag of `serve`. Each stands for the variable of its name. */
export const SHARED_KEYS = ["radio", "adapter", "esphome-key", "token-pin", "public-url"];
/** Flags of `serve` that tell other commands where the gateway is. */
export const ADDRESS_KEYS = ["host", "port", "tls-cert"];
/** These read the whole file themselves, and say what is wrong with it. */
const READ_IT_THEMSELVES = ["latchkey serve", "latchkey init"];

/** `mqtt-allow` is `LATCHKEY_MQTT_ALLOW`. */
export function variableFor(key: string): string {
  return `LATCHKEY_${key.toUpperCase().replaceAll("-", "_")}`;
}

/** A setting's value in the environment. */
export function fromEnvironment(key: string, env: Env): string | undefined {
  const value = variable(variableFor(key), env);
  // Kubernetes and Docker's links set LATCHKEY_PORT=tcp://… by themselves, for a service that is named latchkey.
  return key === "port" && value?.startsWith("tcp://") ? undefined : value;
}

/** `env`, and the file's value for each of `keys` that `env` does not set. */
export function withValues(env: Env, values: Readonly<Record<string, unknown>>, keys: readonly string[]): Env {
  const added = keys.filter((key) => ["string", "number"].includes(typeof values[key]) && !fromEnvironment(key, env));
  if (added.length === 0) return env;
  return { ...env, ...Object.fromEntries(added.map((key) => [variableFor(key), String(values[key])])) };
}

/**
 * The environment for a command. A faulty file is only a warning here: it must not keep anyone from their door.
 * The result is wrapped, because a promise would ask the process's environment for `then`, which Deno may forbid.
 */
export async function withConfig(env: Env, command: string, stderr: (text: string) => void): Promise<{ env: Env }> {
  if (READ_IT_THEMSELVES.includes(command)) return { env };
  const warn = (message: string): void => stderr(`warning: ${printable(message)}\n`);
  const file = await readConfig(env).catch((error) => warn(`${messageOf(error)} Going on without the file.`));
  if (!file) return { env };
  const keys = [...SHARED_KEYS, ...ADDRESS_KEYS];
  const { nearest } = await import("./nearest.ts");
  // To know every key would mean to load the gateway, so only slips in these few are noticed.
  for (const key of Object.keys(file.values)) {
    const { word, edits } = nearest(key, keys);
    if (key !== word && edits <= 1) warn(`${placeOf(file, key)}: there is no key "${key}". Did you mean "${word}"?`);
  }
  return { env: withValues(env, file.values, keys) };
}
