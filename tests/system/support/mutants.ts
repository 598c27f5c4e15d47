// Breaks one guard in a copy of the source, and requires a model's referee to name the break.
import { cp } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { assert } from "../../support/assert.ts";
import { startChild } from "../../support/world.ts";

const ROOT = fileURLToPath(new URL("../../../", import.meta.url));
const NEEDED = [
  "deno.json",
  "deno.lock",
  "package.json",
  "internal",
  "ptls",
  "ble",
  "lock",
  "sim",
  "cloud",
  "home",
  "server",
  "tests",
];

/** Each mutant is what is broken, where, from what to what, and the referee's word for it. */
export function testMutants(model, mutants) {
  for (const [name, file, from, to, verdict] of mutants) {
    Deno.test(`the model catches a break of rule ${name}`, async () => {
      await using cleanup = new AsyncDisposableStack();
      const copy = await Deno.makeTempDir({ prefix: "mutant-" });
      cleanup.defer(() => Deno.remove(copy, { recursive: true }));
      for (const path of NEEDED) await cp(ROOT + path, `${copy}/${path}`, { recursive: true });
      const source = await Deno.readTextFile(`${copy}/${file}`);
      assert.equal(source.split(from).length, 2, `${file} no longer has exactly one ${from}`);
      await Deno.writeTextFile(`${copy}/${file}`, source.replace(from, to));

      await using child = startChild(["test", "-A", "--no-check", "--fail-fast", model], {}, { cwd: copy });
      const { code, stdout } = await child.done;
      assert.notEqual(code, 0);
      assert.match(/Seed \d+, step \d+: (.*)/.exec(stdout)?.[1] ?? stdout, new RegExp(verdict));
    });
  }
}
