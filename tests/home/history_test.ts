import { DatabaseSync } from "node:sqlite";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

const DAY_MS = 86_400_000;
const event = (serial, what) => ({ serial, kind: "event", what, by: null, outcome: null });

Deno.test("a search spans the locks, the changes and its own pages, and a list stays as it was", async () => {
  await using world = await createWorld();
  const { history } = world.home;
  const { serial } = world.home.find();
  await using lock = await world.home.lock();
  await lock.unlock({ by: "guest:Anna", client: "192.0.2.7" });
  history.addChange({ what: "revoke", by: "user:owner", subject: "guest:Anna", detail: null });
  for (let n = 0; n < 2500; n++) history.add(event("other", String(n)));

  const found = history.search({ where: ({ kind }) => kind !== "event" });
  assert.deepEqual(found.map(({ serial, what, client, subject }) => [serial, what, client, subject]), [
    [null, "revoke", null, "guest:Anna"],
    [serial, "unlock", "192.0.2.7", null],
  ]);
  assert.equal(history.search({ serial: "other" }).length, 2500);
  assert.deepEqual(history.search({ limit: 2, before: found[0].id + 3 }).map(({ what }) => what), ["1", "0"]);
  assert.deepEqual(history.search({ from: Date.now() + 1 }), []);
  assert.deepEqual(Object.keys(history.list(serial)[0]), ["id", "at", "serial", "kind", "what", "by", "outcome"]);
  assert.deepEqual(history.list(""), []);
});

Deno.test("what is older than the owner wants is erased, from the history and from the lock's log", async () => {
  await using world = await createWorld();
  const { history, path } = world.home;
  using sqlite = new DatabaseSync(`${path}/home.db`, { timeout: 5000 });
  for (const days of [40, 20]) {
    const at = Date.now() - days * DAY_MS;
    sqlite.prepare("INSERT INTO history (at, serial, kind, what) VALUES (?, 's', 'event', ?)").run(at, `${days}`);
    sqlite.prepare("INSERT INTO lock_log VALUES (NULL, 's', '', ?)").run(JSON.stringify([{ at: new Date(at), days }]));
  }
  assert.deepEqual([history.keptDays, history.list("s").length], [null, 2]);
  for (const days of [0, 1.5, 3651]) assert.throws(() => history.keepFor(days), { code: "invalid" });

  history.keepFor(30);
  assert.equal(history.keptDays, 30);
  history.list("s");
  history.keepFor(null);
  assert.deepEqual(history.list("s").map(({ what }) => what), ["20"]);
  assert.deepEqual(world.home.lockLog("s").map(({ days }) => days), [20]);
});
