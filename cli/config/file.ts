// Finds and parses latchkey.toml. What its keys mean is in shared.ts and in serve's settings.ts.
import { existsSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { isGranted } from "../../internal/deno.ts";
import { type Env, variable } from "../../internal/env.ts";
import { homePath } from "../../internal/home_path.ts";
import { codeOf, decodeText, messageOf, printable } from "../../internal/text.ts";
import { UsageError } from "../command.ts";

const NAME = "latchkey.toml";
const MAX_BYTES = 64 * 1024;
const SERVICE_USER_HOME = "/var/lib/latchkey";
const SERVICE_FOLDER = "/etc/latchkey";

/** A configuration file that is well-formed TOML. */
export interface ConfigFile {
  readonly path: string;
  /** With LF line ends. */
  readonly text: string;
  readonly values: Readonly<Record<string, unknown>>;
}

/** Whether this is the system's service, or a command that `sudo` runs as its user. */
export function isService(env: Env): boolean {
  return variable("HOME", env) === SERVICE_USER_HOME && existsSync(SERVICE_FOLDER);
}

/** Where the file is, or would be. Each home has its own, so a second home never joins the service's broker. */
export function configPath(env: Env): string {
  const named = variable("LATCHKEY_CONFIG", env);
  return named ? resolve(named) : join(isService(env) ? SERVICE_FOLDER : homePath(undefined, env), NAME);
}

/** Undefined if there is none. A file that was asked for by name must exist, unless it is about to be written. */
export async function readConfig(env: Env, { mayBeMissing = false } = {}): Promise<ConfigFile | undefined> {
  // The demo runs with no access to the environment, and has no use for the file.
  if (!isGranted({ name: "env", variable: "LATCHKEY_CONFIG" })) return undefined;
  const path = configPath(env);
  const isRequired = !mayBeMissing && variable("LATCHKEY_CONFIG", env) !== undefined;
  const isThere = isRequired || (isGranted({ name: "read", path }) && existsSync(path));
  return isThere ? await parseConfig(path, readText(path)) : undefined;
}

export async function parseConfig(path: string, source: string): Promise<ConfigFile> {
  // Old Macs end lines with CR, and text copied from a web page has no-break spaces between its words.
  const text = source.replace(/\r\n?/g, "\n").replace(/^[^"'#\n]+/gm, (start) => start.replaceAll("\u00a0", " "));
  const { parse, TomlError } = await import("smol-toml");
  try {
    return { path, text, values: parse(text, { maxDepth: 8 }) };
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the parser's message quotes the file, which may hold a secret.
    const reason = messageOf(error).split("\n", 1)[0]?.replace("Invalid TOML document: ", "");
    const cure = cureFor(text.split("\n")[error.line - 1] ?? "", reason ?? "");
    throw new UsageError(`${printable(path)}, line ${error.line}: this is not valid TOML (${reason}). ${cure}`);
  }
}

function cureFor(line: string, reason: string): string {
  if (line.startsWith("```")) return "Delete the lines of backticks, which only frame an example.";
  if (/redefine/.test(reason)) return "Each key may stand only once.";
  if (/[“”„‘’]/.test(line)) return 'Use straight quotes (") in place of the curly ones.';
  if (/escape/.test(reason)) return "Put text that has a backslash in single quotes, as in 'C:\\keys\\ca.pem'.";
  return 'Write each setting as key = "text", key = 8080, key = true or key = ["one", "two"].';
}

function readText(path: string): string {
  const refuse = (problem: string) => new UsageError(`The configuration file ${printable(path)} ${problem}.`);
  let text: string | undefined;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= MAX_BYTES) text = decodeText(readFileSync(path));
  } catch (error) {
    if (codeOf(error) === "ENOENT") throw refuse("does not exist. Check --config and LATCHKEY_CONFIG");
    throw refuse(`cannot be read (${codeOf(error) ?? messageOf(error)}). Let this user read it`);
  }
  if (text === undefined) throw refuse("must be a plain file of at most 64 KiB. Check that it is the right one");
  // A comment in another encoding does no harm, but a value would be misread.
  const damaged = text.split(/\r\n?|\n/).findIndex((line) => /^[^#]*[\ufffd\0]|^[^#]*["'].*\ufffd.*["']/.test(line));
  if (damaged >= 0) throw refuse(`is not UTF-8 or UTF-16 in line ${damaged + 1}. Save it as UTF-8`);
  return text;
}

/** The number of the first line that sets `key` or opens a table of that name, from `firstLine` on. */
export function lineOf({ text }: ConfigFile, key: string, firstLine = 1): number | undefined {
  const start = /^\s*\[*\s*(?:"([^"]*)"|'([^']*)'|([\w-]+))\s*[=.\]]/;
  const index = text.split("\n")
    .findIndex((line, index) => index >= firstLine - 1 && start.exec(line)?.slice(1).includes(key));
  return index < 0 ? undefined : index + 1;
}

/** As `/etc/latchkey/latchkey.toml, line 3`. */
export function placeOf(file: ConfigFile, key: string, firstLine?: number): string {
  const line = lineOf(file, key, firstLine) ?? firstLine;
  return printable(file.path) + (line ? `, line ${line}` : "");
}
