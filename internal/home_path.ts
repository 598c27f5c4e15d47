import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import process from "node:process";
import { type Env, variable } from "./env.ts";

/** The state folder: the one asked for, or the platform's usual place. */
export function homePath(path: string | undefined, env: Env | undefined): string {
  const chosen = path ?? variable("LATCHKEY_HOME", env);
  if (chosen) return resolve(chosen);
  const user = (): string => variable("HOME", env) ?? homedir();
  if (process.platform === "darwin") return join(user(), "Library", "Application Support", "latchkey");
  if (process.platform === "win32") return join(variable("LOCALAPPDATA", env) ?? user(), "latchkey");
  const state = variable("XDG_STATE_HOME", env);
  return join(state && isAbsolute(state) ? state : join(user(), ".local", "state"), "latchkey");
}
