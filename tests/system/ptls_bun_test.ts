// Runs the tests of ptls/, vectors included, under Bun, whose default provider is its own node:crypto.
import { assert } from "../support/assert.ts";
import { testUnderBun } from "./support/bun.ts";
import { repoPath } from "./support/drivers.ts";

Deno.test("the tests of ptls/ pass under Bun", async () => {
  const files = ["handshake", "records", "vectors"].map((name) => repoPath(`tests/ptls/${name}_test.ts`));
  assert.match((await testUnderBun(files)).join("\n"), /^Bun's default, every record/m);
});
