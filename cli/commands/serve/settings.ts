// Merges what `serve` is told: a flag wins over its variable, and that over its key in latchkey.toml.
import { dirname, resolve } from "node:path";
import type { Env } from "../../../internal/env.ts";
import { codeOf, printable } from "../../../internal/text.ts";
import type { Access } from "../../../server/mod.ts";
import { choice, type Flag, type Flags, UsageError } from "../../command.ts";
import { type ConfigFile, lineOf, placeOf } from "../../config/file.ts";
import { nearest } from "../../config/nearest.ts";
import { ADDRESS_KEYS, fromEnvironment, SHARED_KEYS, variableFor, withValues } from "../../config/shared.ts";
import { SERVE_FLAGS, type ServeFlags } from "./flags.ts";

/** These have a key and a variable but no flag, since other users can read a process's arguments. */
export const SECRET_KEYS = ["esphome-key", "token-pin", "mqtt-password", "introspect-secret"];
const FLAGS: Flags = SERVE_FLAGS;
const VARIABLE_KEYS = [...new Set([...SHARED_KEYS, ...SECRET_KEYS])];
/** Every key of the file. */
export const KEYS = [...new Set([...Object.keys(FLAGS), ...VARIABLE_KEYS, "access"])];

type Value = string | string[] | boolean | undefined;

export interface Settings {
  readonly flags: ServeFlags;
  /** With the radio, the address and the secrets from the file. */
  readonly env: Env;
  readonly access: Record<string, Access> | undefined;
  /** Adds to an error about a flag where its value came from, if not from the command line. */
  explain(error: unknown): unknown;
}

export function mergeSettings(given: Partial<ServeFlags>, env: Env, file: ConfigFile | undefined): Settings {
  const stored = file ? checkedValues(file) : {};
  const flags: Record<string, Value> = {};
  const origins = new Map<string, string>();
  for (const [name, flag] of Object.entries(FLAGS)) {
    const [typed, text] = [(given as Record<string, Value>)[name], fromEnvironment(name, env)];
    // A secret in the environment also wins over a file that latchkey.toml names for it.
    const isOutranked = name.endsWith("-file") && fromEnvironment(name.slice(0, -"-file".length), env);
    if (Array.isArray(typed) ? typed.length > 0 : typed !== undefined && typed !== false) {
      flags[name] = typed;
    } else if (text !== undefined) {
      flags[name] = fromVariable(name, flag, text);
      origins.set(name, variableFor(name));
    } else if (file && name in stored && !isOutranked) {
      flags[name] = stored[name];
      origins.set(name, placeOf(file, name));
    } else flags[name] = flag.multiple ? [] : flag.value ? undefined : false;
  }
  return {
    flags: flags as ServeFlags,
    env: withValues(env, stored, [...VARIABLE_KEYS, ...ADDRESS_KEYS]),
    access: file && accessFrom(file),
    explain(error) {
      if (!(error instanceof Error)) return error;
      if (file?.values.access && codeOf(error) === "invalid") return explainAccess(error, file);
      const named = new Set(codeOf(error) === "no-such-lock" ? ["lock"] : error.message.match(/(?<=--)[a-z-]+/g));
      for (const name of named) if (origins.has(name)) error.message += ` --${name} comes from ${origins.get(name)}.`;
      return error;
    },
  };
}

function fromVariable(name: string, flag: Flag, text: string): Value {
  if (flag.multiple) return text.split(",").map((item) => item.trim());
  return flag.value ? text : ["true", "1"].includes(choice(variableFor(name), text, ["true", "false", "1", "0"]));
}

/** Each key but `access`, in the form that its flag has. No message repeats a value, which may be a secret. */
function checkedValues(file: ConfigFile): Record<string, Value> {
  const values: Record<string, Value> = {};
  for (const [key, value] of Object.entries(file.values)) {
    if (key === "access") continue;
    const wrong = (problem: string) => new UsageError(`${placeOf(file, key)}: ${problem}`);
    if (isTable(value)) {
      const { word } = nearest(key, KEYS);
      if (word === "access") throw wrong(`there is no table [${shown(key)}]. Did you mean [access]?`);
      const { word: inner } = nearest(`${key}-${Object.keys(value)[0] ?? ""}`, KEYS);
      throw wrong(`the only table is [access]. Write other keys at the top, such as "${inner}", with no heading.`);
    }
    if (!KEYS.includes(key)) throw wrong(`there is no key "${shown(key)}". Did you mean "${nearest(key, KEYS).word}"?`);
    const flag = FLAGS[key] ?? { help: "", value: "TEXT" };
    const converted = convert(flag, value, dirname(file.path));
    if (converted === undefined) throw wrong(`${key} takes ${expected(flag)}.`);
    values[key] = converted;
  }
  return values;
}

/** Undefined for a value of the wrong type. */
function convert(flag: Flag, value: unknown, folder: string): Value {
  if (!flag.value) return typeof value === "boolean" ? value : undefined;
  const isList = flag.multiple || flag.value === "ACTIONS";
  const items: unknown[] = isList && Array.isArray(value) ? value : [value];
  if (!items.every((item) => typeof item === "string" && item !== "" || Number.isInteger(item))) return undefined;
  const texts = items.map((item) => flag.value === "FILE" ? resolve(folder, String(item)) : String(item));
  return flag.multiple ? texts : texts.join(",") || "none";
}

function expected({ value, multiple }: Flag): string {
  if (!value) return "true or false, with no quotes";
  if (multiple || value === "ACTIONS") return 'a list, such as ["one", "two"]';
  return value === "PORT" ? "a whole number" : "text in quotes. To leave it unset, delete the line";
}

function accessFrom(file: ConfigFile): Record<string, Access> | undefined {
  const { access } = file.values;
  if (access === undefined) return undefined;
  if (!isTable(access)) {
    throw new UsageError(`${placeOf(file, "access")}: write [access] as a heading, with keys below.`);
  }
  return Object.fromEntries(
    Object.entries(access).map(([key, value]): [string, Access] => {
      const wrong = (problem: string) => new UsageError(`${placeOf(file, key, lineOf(file, "access"))}: ${problem}`);
      if (KEYS.includes(key)) throw wrong(`"${key}" stands below [access], and so belongs to it. Move it above.`);
      if (value === "anonymous") return [key, value];
      const schemes: unknown[] = Array.isArray(value) ? value : [value];
      if (schemes.every((scheme) => typeof scheme === "string")) return [key, schemes];
      throw wrong(`"${shown(key)}" takes "anonymous", or a list of schemes such as ["token", "session"].`);
    }),
  );
}

/** Only the gateway knows its routes and schemes, so its refusal is traced back to the line. */
function explainAccess(error: Error, file: ConfigFile): Error {
  const [, stray, known] = /^`access` names "(.*)", which is none of: (.*)\.$/s.exec(error.message) ?? [];
  if (stray === undefined && !error.message.includes("anonymous")) return error;
  const entries = Object.entries(accessFrom(file) ?? {});
  const [key = "access"] =
    entries.find(([key, value]) =>
      stray === undefined ? error.message.startsWith(key) : [key, value].flat().includes(stray)
    ) ?? [];
  const hint = stray && known ? ` Did you mean "${nearest(stray, known.split(", ")).word}"?` : "";
  return new UsageError(`${placeOf(file, key, lineOf(file, "access"))}: ${error.message}${hint}`);
}

const shown = (key: string): string => printable(key.slice(0, 32));

function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof Date);
}
