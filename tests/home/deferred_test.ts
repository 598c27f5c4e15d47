// Writes that are stored late: what a caller sees meanwhile, and what a crash leaves.
import * as fc from "fast-check";
import { Journal } from "../../home/journal.ts";
import { openHome } from "../../home/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { crashAfter, DAY_MS, holdDatabase, shiftClock, stored } from "./support.ts";

const deferred = (home) => home.shelf("records", { deferred: true });
const journals = (home) => [...Deno.readDirSync(home.path)].filter(({ name }) => name.endsWith(".journal"));

Deno.test("a deferred shelf works while the file cannot be written, and is stored once it can", async () => {
  await using world = await createWorld();
  const shelf = deferred(world.home);
  world.home.shelf("records").set("old", 0);
  {
    using _backup = holdDatabase(world.home);
    assert.deepEqual([shelf.add("a", { n: 1 }), shelf.add("a", 2), shelf.add("old", 2)], [true, false, false]);
    assert.deepEqual([shelf.delete("old"), shelf.delete("old"), shelf.memoryOnly], [true, false, false]);
    assert.deepEqual(deferred(world.home).entries(), [["a", { n: 1 }]]);
  }
  await until(() => journals(world.home).length === 0);
  assert.deepEqual(stored(world.home, "SELECT key, value FROM shelves WHERE shelf = '/records'"), [["a", '{"n":1}']]);
});

Deno.test("what was written just before a crash is there afterwards, once, though the file is still held", async () => {
  await using world = await createWorld();
  using backup = holdDatabase(world.home);
  await crashAfter(
    world.env,
    `home.history.add({ serial: "s", kind: "event", what: "locked", by: null, outcome: null });
     home.shelf("records", { deferred: true }).set("stamp", 1);
     home.shelf("records", { deferred: true }).set("other", 1)`,
  );
  await using first = await openHome({ env: world.env });
  await using second = await openHome({ env: world.env });
  assert.deepEqual([deferred(first).add("stamp", 2), deferred(second).add("stamp", 2)], [false, false]);
  deferred(second).set("other", 2);
  const waiting = first.history.list("s");
  backup[Symbol.dispose]();
  assert.deepEqual([waiting.length, first.history.list("s"), second.history.list("s")], [1, waiting, waiting]);
  assert.deepEqual([deferred(first).entries(), journals(first)], [[["other", 2], ["stamp", 1]], []]);
});

Deno.test("a journal that outlives its being stored is not stored again", async () => {
  await using world = await createWorld();
  world.home.history.add({ serial: "s", kind: "event", what: "locked", by: null, outcome: null });
  const path = `${world.home.path}/${journals(world.home)[0].name}`;
  const content = Deno.readFileSync(path);
  await world.home.close();
  Deno.writeFileSync(path, content);
  await using again = await openHome({ env: world.env });
  assert.deepEqual([again.history.list("s").length, journals(again)], [1, []]);
});

Deno.test("a journal that was cut short anywhere keeps its whole lines, and those after the cut", async () => {
  await using world = await createWorld({ enrol: false });
  const { path } = world.home;
  const line = fc.record({ text: fc.string({ unit: "binary" }) }, { noNullPrototype: true });
  fc.assert(
    fc.property(line, line, line, fc.nat(), (first, torn, last, cut) => {
      const journal = new Journal(path);
      journal.append([first]);
      const bytes = new TextEncoder().encode(JSON.stringify(torn));
      Deno.writeFileSync(`${path}/${journal.id}.journal`, bytes.slice(0, cut % bytes.length), { append: true });
      journal.append([last]);
      assert.deepEqual(new Journal(path).others().map(({ lines }) => lines), [[first, last]]);
      journal.clear();
    }),
    { seed: 1, numRuns: 50 },
  );
});

Deno.test("a journal stays small while one key is written again and again", async () => {
  await using world = await createWorld();
  for (let count = 0; count < 5000; count++) deferred(world.home).set("battery", `${"x".repeat(1000)}${count}`);
  assert.ok(Deno.statSync(`${world.home.path}/${journals(world.home)[0].name}`).size < 1_100_000);
  await using other = await openHome({ env: world.env });
  assert.match(deferred(other).get("battery"), /x4999$/);
});

Deno.test("a step of the wall clock expires no deferred entry early, and time still does", async () => {
  await using world = await createWorld();
  world.home.shelf("records").set("earlier", 1, { expiresAt: Date.now() + 600_000 });
  const shelf = deferred(world.home);
  shelf.set("long", 1, { expiresAt: Date.now() + 600_000 });
  shelf.set("short", 1, { expiresAt: Date.now() + 50 });
  await until(() => journals(world.home).length === 0);
  using _ahead = shiftClock(12 * DAY_MS);
  world.home.shelf("another").set("key", 1);
  await until(() => shelf.get("short") === undefined);
  assert.deepEqual(shelf.entries(), [["earlier", 1], ["long", 1]]);
});

Deno.test("forget erases what still waits", async () => {
  await using world = await createWorld();
  deferred(world.home).set("session", 1);
  await world.home.forget({ local: true });
  assert.deepEqual([deferred(world.home).entries(), journals(world.home)], [[], []]);
});

Deno.test("a flood of refusals that cannot be stored is bounded, and pushes out no move and no replay record", async () => {
  await using world = await createWorld();
  const { home } = world;
  using _backup = holdDatabase(home);
  home.history.add({ serial: "door", kind: "move", what: "open", by: null, outcome: "done" });
  deferred(home).set("stamp", 1, { expiresAt: Date.now() + DAY_MS });
  for (const serial of ["first", ...Array(50_000).fill("flood")]) {
    home.history.add({ serial, kind: "refusal", what: "open", by: null, outcome: "no" });
  }
  assert.deepEqual([home.history.list("door").length, deferred(home).get("stamp")], [1, 1]);
  assert.deepEqual(home.history.list("first"), []);
});
