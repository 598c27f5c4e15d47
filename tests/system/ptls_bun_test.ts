// Runs the tests of ptls/, vectors included, under Bun, whose default provider is its own node:crypto.
import { assert } from "../support/assert.ts";
import { repoPath, run, tempFolder } from "./support/drivers.ts";

Deno.test("the tests of ptls/ pass under Bun", async () => {
  await using stack = new AsyncDisposableStack();
  const folder = await tempFolder(stack);
  const files = ["handshake", "records", "vectors"].map((name) => repoPath(`tests/ptls/${name}_test.ts`));
  const entry = `
    const tests = [];
    globalThis.Deno = { test: (name, body) => tests.push([name, body]) };
    ${files.map((file) => `await import(${JSON.stringify(file)});`).join("\n")}
    delete globalThis.Deno;
    for (const [name, body] of tests) {
      console.error(name);
      await body();
      console.log(name);
    }`;
  await Deno.writeTextFile(`${folder}/entry.js`, entry);
  // Bun does not read deno.json, so Deno puts the locked dependencies in.
  await run(Deno.execPath(), ["bundle", "--config", repoPath("deno.json"), "-o", "tests.js", "entry.js"], {
    cwd: folder,
  });
  assert.match(await run("bun", ["--no-install", "tests.js"], { cwd: folder }), /^Bun's default, every record/m);
});
