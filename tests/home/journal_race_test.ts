import { openHome } from "../../home/mod.ts";
import { assert } from "../support/assert.ts";

Deno.test("a write is kept when another process removes the journal just as it is appended", async () => {
  await using cleanup = new AsyncDisposableStack();
  const path = cleanup.adopt(Deno.makeTempDirSync(), (path) => Deno.removeSync(path, { recursive: true }));
  const writer = cleanup.use(await openHome({ path, env: {} }));
  const reader = cleanup.use(await openHome({ path, env: {} }));
  const add = (what) => writer.history.add({ serial: "a", kind: "event", what, by: null, outcome: null });
  const listed = (home) => home.history.list("a").map(({ what }) => what);

  add("first");
  const journals = [...Deno.readDirSync(path)].filter(({ name }) => name.endsWith(".journal"));
  assert.equal(journals.length, 1);
  Deno.removeSync(`${path}/${journals[0].name}`);
  add("second");

  assert.deepEqual([listed(reader), listed(writer)], [["second", "first"], ["second", "first"]]);
});
