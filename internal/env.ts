import process from "node:process";

/** Environment variables, by name. */
export type Env = Readonly<Record<string, string | undefined>>;

/** One variable, from `env` or else from the process. Empty counts as not set. */
export function variable(name: string, env: Env = process.env): string | undefined {
  return env[name] || undefined;
}
