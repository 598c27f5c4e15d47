import { once } from "node:events";
import { createServer } from "node:net";
import { run } from "../../cli/run.ts";

/** Takes the simulation's personal key out of the environment, where it would win over a sign-in. */
export const WITHOUT_KEY = { LATCHKEY_PERSONAL_KEY: "" };

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** Starts `login` in this process, and resolves once it has printed its address. `paste` is all of its stdin. */
export async function startLogin(world, { args = [], redirectUri, env, signal = new AbortController().signal } = {}) {
  redirectUri ??= `http://127.0.0.1:${await freePort()}/callback`;
  const [printed, pasted] = [Promise.withResolvers(), Promise.withResolvers()];
  const output = { stdout: "", stderr: "" };
  const ended = run(["login", "--no-browser", "--client-id", "app", "--redirect-uri", redirectUri, ...args], {
    env: { ...world.env, ...WITHOUT_KEY, ...env },
    signal,
    interactive: false,
    stdout: (text) => printed.resolve((output.stdout += text).trim()),
    stderr: (text) => output.stderr += text,
    async *stdin() {
      yield new TextEncoder().encode(await pasted.promise);
    },
  }).then((code) => ({ code, ...output }));
  const url = await Promise.race([printed.promise, ended.then(({ stderr }) => Promise.reject(new Error(stderr)))]);
  return { url, redirectUri, ended, paste: pasted.resolve };
}
