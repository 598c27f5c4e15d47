// Bun does not read deno.json, so Deno bundles what is to run there, with the locked dependencies in it.
import { MAIN } from "../../support/world.ts";
import { repoPath, run, tempFolder } from "./drivers.ts";

export function bundle(entry, output) {
  return run(Deno.execPath(), ["bundle", "--config", repoPath("deno.json"), "-o", output, entry]);
}

/** Runs files of `Deno.test`s under Bun, and gives the names of the tests. It rejects at the first that fails. */
export async function testUnderBun(files) {
  await using stack = new AsyncDisposableStack();
  const cwd = await tempFolder(stack);
  const entry = `
    const tests = [];
    globalThis.Deno = { test: (name, body) => tests.push([name, body]) };
    ${files.map((file) => `await import(${JSON.stringify(file)});`).join("\n")}
    delete globalThis.Deno;
    if (typeof Bun !== "object") throw new Error("This is not Bun.");
    for (const [name, body] of tests) {
      console.error(name);
      await body();
    }
    console.log(JSON.stringify(tests.map(([name]) => name)));`;
  await Deno.writeTextFile(`${cwd}/entry.js`, entry);
  await bundle(`${cwd}/entry.js`, `${cwd}/tests.js`);
  return JSON.parse(await run("bun", ["--no-install", "tests.js"], { cwd }));
}

let otherRuntimes;

/** Makes the test files that are imported after this call run under these runtimes instead. */
export const replaceRuntimes = (runtimes) => void (otherRuntimes = runtimes);

/** The words that start the command line under each runtime. Bun's work once `bundleCli` has filled `folder()`. */
export function cliRuntimes(folder) {
  return otherRuntimes ?? {
    Deno: () => [Deno.execPath(), "run", "-A", MAIN],
    Bun: () => ["bun", "--no-install", `${folder()}/latchkey.js`],
  };
}

export const bundleCli = (folder) => bundle(MAIN, `${folder}/latchkey.js`);
