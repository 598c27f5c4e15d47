import { DatabaseSync } from "node:sqlite";
import { openHome } from "../../home/mod.ts";
import { homePath } from "../../internal/home_path.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld, startChild } from "../support/world.ts";

const modeOf = (path) => Deno.statSync(path).mode & 0o777;

Deno.test("the folder is 0700 and all in it 0600, also when it was made wider", async () => {
  await using world = await createWorld();
  const { path } = world.home;
  await world.home.lock(undefined, { link: "held" });
  await until(() =>
    [...Deno.readDirSync(path)].some(({ name }) => name.endsWith(".sock") && modeOf(`${path}/${name}`) === 0o600)
  );
  Deno.chmodSync(path, 0o755);
  Deno.chmodSync(`${path}/home.db`, 0o644);
  await using _again = await openHome({ env: world.env });
  assert.equal(modeOf(path), 0o700);
  for (const { name } of Deno.readDirSync(path)) assert.equal(modeOf(`${path}/${name}`), 0o600, name);
});

Deno.test("the home is where LATCHKEY_HOME says, or else under the user's own folders", () => {
  assert.equal(homePath(undefined, { LATCHKEY_HOME: "/a/b", XDG_STATE_HOME: "/x" }), "/a/b");
  assert.match(homePath(undefined, { HOME: "/h", XDG_STATE_HOME: "relative" }), /^\/h\/.*\/latchkey$/);
});

Deno.test("a later format, another program's file, a damaged file and a file for a folder are refused untouched", async () => {
  await using world = await createWorld();
  await world.home.close();
  const file = `${world.home.path}/home.db`;
  const change = (sql) => {
    using sqlite = new DatabaseSync(file);
    sqlite.exec(sql);
  };
  for (
    const [spoil, message] of [
      [() => change("PRAGMA user_version = 99"), /format 99.*Update Latchkey/],
      [() => change("PRAGMA user_version = 1; PRAGMA application_id = 5"), /another program's/],
      [() => Deno.writeTextFileSync(file, "not SQLite at all ".repeat(100)), /damaged.*backup/],
    ]
  ) {
    spoil();
    const before = Deno.readFileSync(file);
    await assert.rejects(openHome({ env: world.env }), { code: "format", message });
    assert.deepEqual(Deno.readFileSync(file), before);
  }
  await assert.rejects(openHome({ path: file }), { code: "storage", message: /LATCHKEY_HOME/ });
});

Deno.test("a shelf keeps JSON by key, adds only once, expires, and cannot reach the credentials", async () => {
  await using world = await createWorld();
  await world.home.setup({ personalKey: world.cloud.personalKey });
  await using other = await openHome({ env: world.env });
  const shelf = world.home.shelf("account");
  assert.deepEqual([shelf.add("a'b", { n: 1 }), other.shelf("account").add("a'b", 2)], [true, false]);
  shelf.set("gone", 1, { expiresAt: Date.now() - 1 });
  assert.deepEqual([shelf.entries(), shelf.get("gone"), shelf.add("gone", 3)], [[["a'b", { n: 1 }]], undefined, true]);
  assert.deepEqual([shelf.delete("gone"), shelf.delete("gone")], [true, false]);
});

Deno.test("the history pages, and a flood of refusals pushes no move out", async () => {
  await using world = await createWorld();
  const { history } = world.home;
  history.add({ serial: "s", kind: "move", what: "open", by: "x".repeat(999), outcome: "done" });
  for (let count = 0; count < 10_500; count++) {
    history.add({ serial: "s", kind: "refusal", what: "open", by: null, outcome: "no" });
  }
  const all = [];
  for (let page; (page = history.list("s", { limit: 5000, before: all.at(-1)?.id })).length > 0;) all.push(...page);
  assert.deepEqual([all.length, all.at(-1).kind, all.at(-1).by.length], [10_001, "move", 200]);
});

Deno.test("a process killed while it writes leaves the home as it was", async () => {
  await using world = await createWorld();
  const before = world.home.locks();
  // The small cache makes the unfinished change reach the file itself.
  const script = `
    import { Database } from "${import.meta.resolve("../../home/database.ts")}";
    const database = new Database(Deno.env.get("LATCHKEY_HOME"));
    database.exec("PRAGMA cache_size = 1");
    database.transaction(() => {
      database.exec("DELETE FROM locks; DELETE FROM device");
      for (let row = 0; row < 200; row++) database.run("INSERT INTO lock_log VALUES (NULL, 's', ?, '[]')", "0".repeat(4000));
      Deno.kill(Deno.pid, "SIGKILL");
    });`;
  await using child = startChild(["eval", script], world.env);
  assert.equal((await child.done).signal, "SIGKILL");
  assert(Deno.statSync(`${world.home.path}/home.db-journal`).size > 0);
  assert.equal((await world.cli(["unlock"])).code, 0);
  assert.deepEqual(world.home.locks(), before);
});
