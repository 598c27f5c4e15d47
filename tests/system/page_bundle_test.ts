// The page's script is committed as a bundle, which must be what its source gives.
import { appendFileSync } from "node:fs";
import { copySource, ROOT, run, scratchFolder } from "../../scripts/task.ts";
import { assert } from "../support/assert.ts";

const check = (root) => run(Deno.execPath(), ["task", "page", "--check"], root);

Deno.test("the page's bundle is current, and a change to its source would be noticed", () => {
  check(ROOT);
  using copy = scratchFolder();
  copySource(copy.path);
  appendFileSync(`${copy.path}/server/page/client/main.ts`, "describeApp();\n");
  assert.throws(() => check(copy.path), /is not what its source gives/);
});
