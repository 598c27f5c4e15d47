import { spawn } from "node:child_process";
import process from "node:process";
import { type Env, variable } from "../internal/env.ts";

/** Starts the user's browser, and says whether there was one to start. No shell sees the URL. */
export function openBrowser(url: string, env: Env): Promise<boolean> {
  const [program, ...args] = opener(env);
  if (program === undefined) return Promise.resolve(false);
  return new Promise((resolve) => {
    const child = spawn(program, [...args, url], { env: { ...env }, stdio: "ignore", detached: true });
    child.on("spawn", () => resolve(true)).on("error", () => resolve(false)).unref();
  });
}

function opener(env: Env): string[] {
  const chosen = variable("BROWSER", env);
  if (chosen) return [chosen];
  if (process.platform === "darwin") return ["open"];
  if (process.platform === "win32") return ["rundll32", "url.dll,FileProtocolHandler"];
  return variable("DISPLAY", env) ?? variable("WAYLAND_DISPLAY", env) ? ["xdg-open"] : [];
}
