// Other programs hold, replace or overwrite home.db. Full and read-only disks are in tests/system/disk_test.ts.
import { DatabaseSync } from "node:sqlite";
import { openHome } from "../../home/mod.ts";
import { foldersToRead } from "../../home/runtime_folder.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { DAY_MS, holdDatabase, stored } from "./support.ts";

/** Adds up how long the process asks to be blocked. */
function countBlocking() {
  const wait = Atomics.wait;
  const count = { ms: 0, [Symbol.dispose]: () => Atomics.wait = wait };
  Atomics.wait = (...args) => (count.ms += args[3], wait(...args));
  return count;
}

Deno.test("while a backup reads, a renewal, a move and its history wait for nothing, and are stored after", async () => {
  await using world = await createWorld({ enrol: false });
  const { home, cloud, lock } = world;
  cloud.certificateLifeMs = -DAY_MS;
  await home.setup();
  cloud.certificateLifeMs = 10 * DAY_MS;
  {
    using _backup = holdDatabase(home);
    using blocking = countBlocking();
    assert.equal((await (await home.lock()).unlock()).state, "unlocked");
    assert.deepEqual([home.history.list(lock.serial).length, await home.problems(), blocking.ms], [1, [], 0]);
    assert.deepEqual(stored(home, `SELECT expires_at > ${Date.now()} FROM locks`), [[0]]);
  }
  const sql = `SELECT outcome FROM history, locks WHERE expires_at > ${Date.now()} AND address NOT NULL`;
  await until(() => stored(home, sql).length === 1);
  assert.deepEqual(world.warnings, []);
});

Deno.test("with a lock open, a burst of ordinary writes behind a backup fails after one short wait", async () => {
  await using world = await createWorld();
  await world.home.lock();
  using _backup = holdDatabase(world.home);
  using blocking = countBlocking();
  for (let count = 0; count < 10; count++) {
    assert.throws(() => world.home.shelf("tokens").set("a", 1), { code: "storage", message: /such as a backup/ });
  }
  assert.ok(blocking.ms <= 200);
});

Deno.test("behind a writer that stands still, reads give the last commit, and then the next", async () => {
  await using world = await createWorld();
  const shelf = world.home.shelf("tokens");
  shelf.set("a", 1);
  using writer = new DatabaseSync(`${world.home.path}/home.db`);
  // The small cache makes the unfinished change reach the file itself.
  writer.exec(`PRAGMA cache_size = 1; BEGIN EXCLUSIVE; DELETE FROM shelves;
    INSERT INTO lock_log VALUES (NULL, 's', hex(zeroblob(400000)), '[]')`);
  using blocking = countBlocking();
  assert.equal((await (await world.home.lock()).unlock()).state, "unlocked");
  assert.deepEqual([shelf.get("a"), blocking.ms <= 50], [1, true]);
  writer.exec("COMMIT");
  assert.equal(shelf.get("a"), undefined);
  // The copy has the device key in it, so it must be gone. Removing a folder fails unless it is empty.
  for (const folder of foldersToRead(world.home.path).slice(1)) Deno.removeSync(folder);
});

for (const how of ["replaced", "overwritten"]) {
  Deno.test(`a home.db that is ${how} is read and written as it is now, even with the same change counter`, async () => {
    await using world = await createWorld();
    const [file, other] = [`${world.home.path}/home.db`, `${world.folder}/other`];
    Deno.mkdirSync(other);
    Deno.copyFileSync(file, `${other}/home.db`);
    await using copy = await openHome({ path: other });
    const shelf = world.home.shelf("tokens");
    shelf.set("revoked", 1);
    assert.equal(shelf.get("revoked"), 1);
    await until(() => Date.now() > Deno.statSync(file).mtime.getTime() + 20);
    copy.shelf("tokens").set("another", 1);
    (how === "replaced" ? Deno.renameSync : Deno.copyFileSync)(`${other}/home.db`, file);
    assert.deepEqual(shelf.entries(), [["another", 1]]);
    shelf.set("later", 1);
    assert.deepEqual(stored(world.home, "SELECT key FROM shelves ORDER BY key"), [["another"], ["later"]]);
  });
}

Deno.test("a copy that is still under way is neither trusted nor written to", async () => {
  await using world = await createWorld();
  const file = `${world.home.path}/home.db`;
  const content = Deno.readFileSync(file);
  for (const length of [0, 8192]) {
    Deno.writeFileSync(file, content.subarray(0, length));
    world.home.history.add({ serial: "s", kind: "event", what: "locked", by: null, outcome: null });
    assert.throws(() => world.home.history.list("s"), { name: "HomeError" });
    assert.equal(Deno.statSync(file).size, length);
  }
  Deno.writeFileSync(file, content);
  assert.equal(world.home.history.list("s").length, 2);
});

Deno.test("a home in format 1 that cannot be migrated yet is read whole, and migrated by the next write", async () => {
  await using world = await createWorld({ enrol: false });
  const path = await Deno.makeTempDir({ dir: world.folder });
  using backup = new DatabaseSync(`${path}/home.db`);
  backup.exec(
    `${Deno.readTextFileSync(new URL("../vectors/home-v1.sql", import.meta.url))}; BEGIN; SELECT * FROM locks`,
  );
  await using home = await openHome({ path });
  const read = () => [home.locks(), home.exportDeviceKey(), home.history.list(home.find().serial), home.mobileId];
  const before = read();
  assert.deepEqual([before[2].length, stored(home, "PRAGMA user_version")], [1, [[1]]]);
  backup.exec("COMMIT");
  home.shelf("any").set("key", 1);
  assert.deepEqual([read(), stored(home, "PRAGMA user_version")], [before, [[2]]]);
});

Deno.test("a refreshed sign-in that cannot be stored is not lost, and a sign-out still ends it", async () => {
  await using world = await createWorld();
  await using other = await openHome({ env: world.env });
  await world.home.lock();
  const { tokens } = world.home;
  {
    using _backup = holdDatabase(world.home);
    assert.throws(() => tokens.save({ refreshToken: "first" }), { code: "storage" });
  }
  tokens.save({ refreshToken: "first" });
  {
    using _backup = holdDatabase(world.home);
    tokens.save({ refreshToken: "second" });
    assert.deepEqual([tokens.load(), other.tokens.load()], Array(2).fill({ refreshToken: "second" }));
  }
  other.tokens.clear();
  await other.close();
  assert.equal(tokens.load(), null);
  await world.home.close();
  assert.deepEqual(stored(world.home, "SELECT * FROM shelves WHERE shelf = 'account'"), []);
});

Deno.test("a lock's log is taken only once a backup has let go of the file", async () => {
  await using world = await createWorld();
  const door = await world.home.lock();
  await door.unlock();
  using backup = holdDatabase(world.home);
  setTimeout(() => backup[Symbol.dispose](), 300);
  const taken = (await Array.fromAsync(door.drainLog())).flatMap(({ entries }) => entries);
  assert.deepEqual([taken.length > 0, world.home.lockLog(world.lock.serial)], [true, taken]);
});
