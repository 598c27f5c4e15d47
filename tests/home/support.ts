import { DatabaseSync } from "node:sqlite";
import { startChild } from "../support/world.ts";

export const DAY_MS = 86_400_000;

/** Holds a transaction on a home's file until disposed: a read, as a backup program does, or a write. */
export function holdDatabase(home, begin = "BEGIN; SELECT * FROM locks") {
  const sqlite = new DatabaseSync(`${home.path}/home.db`);
  sqlite.exec(begin);
  return { [Symbol.dispose]: () => sqlite.isOpen && sqlite.close() };
}

/** Reads the file itself, past any home. */
export function stored(home, sql) {
  using sqlite = new DatabaseSync(`${home.path}/home.db`);
  sqlite.exec("PRAGMA busy_timeout = 10000");
  return sqlite.prepare(sql).all().map((row) => Object.values(row));
}

/** Sets the wall clock off by `ms`, and leaves timers and the steady clock alone. */
export function shiftClock(ms) {
  const real = Date.now;
  Date.now = () => real() + ms;
  return { [Symbol.dispose]: () => Date.now = real };
}

/** Runs a script with `home` open in another process, which is then killed with no chance to close anything. */
export async function crashAfter(env, script) {
  await using child = startChild([
    "eval",
    `import { openHome } from "${import.meta.resolve("../../home/mod.ts")}";
     const home = await openHome();
     ${script};
     Deno.kill(Deno.pid, "SIGKILL");`,
  ], env);
  const { signal, stderr } = await child.done;
  if (signal !== "SIGKILL") throw new Error(stderr);
}
