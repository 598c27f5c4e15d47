import * as fc from "fast-check";
import { DatabaseSync } from "node:sqlite";
import { backUpHome, openHome, planRestore } from "../../home/mod.ts";
import { addToken, addUser, listTokens, revokeToken, setPassword } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";
import { DAY_MS, holdDatabase, stored } from "./support.ts";

const GRANT = { actions: ["read", "unlock"] };
const tokenNames = (home) => listTokens(home).map(({ name }) => name);
const elsewhere = (world) => ({ env: { LATCHKEY_HOME: `${world.folder}/new`, LATCHKEY_PERSONAL_KEY: "" } });
const encode = (text) => new TextEncoder().encode(text);

async function backedUp(...flags) {
  const world = await createWorld();
  addToken(world.home, "cleaner", GRANT);
  const file = `${world.folder}/saved`;
  const { code, stderr } = await world.cli(["backup", file, ...flags], { answers: ["pässword", "pässword"] });
  assert.equal(code, 0, stderr);
  return Object.assign(world, { file });
}

Deno.test("a backup is private, replaces no file unasked, and opens the door on a new machine with no cloud", async () => {
  await using world = await backedUp();
  assert.equal(Deno.statSync(world.file).mode & 0o777, 0o600);
  assert.match((await world.cli(["backup", world.file])).stderr, /exists already.*--force/);
  assert.equal((await world.cli(["lock"])).code, 0);
  assert.equal((await world.cli(["backup", world.file, "--force"])).code, 0);
  world.cloud.faults.down = true;
  const { stdout } = await world.cli(["restore", world.file], elsewhere(world));
  assert.match(stdout, /has "Front door".*\n.*revoke them again:\n {2}token "cleaner"\nThe home is restored\.\n$/);
  assert.equal((await world.cli(["unlock"], elsewhere(world))).code, 0);
  const log = JSON.parse((await world.cli(["log", "--json"], elsewhere(world))).stdout);
  assert.deepEqual(log.map(({ what }) => what), ["lock", "unlock"]);
});

Deno.test("a restore names what it would bring back, and does so only after a yes", async () => {
  await using world = await createWorld();
  const { home, cli } = world;
  const secret = addToken(home, "hub", GRANT, { bridge: true });
  await addUser(home, "owner", "first password", GRANT);
  home.shelf("bridge-callbacks").set("hub", [{ url: "http://127.0.0.1:9/private-path" }]);
  const { stdout: stdin } = await cli(["backup", "-"]);
  revokeToken(home, "hub");
  home.shelf("bridge-callbacks").delete("hub");
  await setPassword(home, "owner", "second password");
  addToken(home, "newer", GRANT);

  const refused = await cli(["restore", "-"], { stdin });
  assert.equal(refused.code, 2);
  assert.match(refused.stderr, /work again.*\n {2}webhook "http:..127.0.0.1:9"\n {2}Bridge token "hub"\n/);
  assert.match(refused.stderr, /go back.*\n {2}user "owner"\n.*stop working:\n {2}token "newer"\n.*--yes/);
  const dry = await cli(["restore", "-", "--dry-run", "--json"], { stdin });
  assert.deepEqual([JSON.parse(dry.stdout).access.length, dry.stdout.includes(secret)], [4, false]);
  assert.equal((await cli(["restore", "-"], { stdin, answers: ["n"] })).code, 1);
  assert.equal((await cli(["restore", "-", "--keep-access"], { stdin })).code, 0);
  assert.deepEqual(tokenNames(home), ["newer"]);

  assert.equal((await cli(["restore", "-"], { stdin, answers: ["y"] })).code, 0);
  assert.deepEqual(tokenNames(home), ["hub"]);
  assert.equal((await cli(["restore", `${home.path}/before-restore.backup`, "--yes"])).code, 0);
  assert.deepEqual(tokenNames(home), ["newer"]);
  await home.forget({ local: true });
  assert.ok(![...Deno.readDirSync(home.path)].some(({ name }) => name.includes("backup")));
});

Deno.test("a token that is revoked while the question is open stops the restore", async () => {
  await using world = await backedUp();
  const answer = () => (revokeToken(world.home, "cleaner"), "y");
  assert.match((await world.cli(["restore", world.file], { answers: [answer] })).stderr, /changed since/);
  assert.deepEqual(tokenNames(world.home), []);
});

Deno.test("a restore keeps the history, newer certificates and replay records, and brings back no session", async () => {
  await using world = await createWorld();
  const { home, env } = world;
  const expiring = { expiresAt: Date.now() + DAY_MS };
  home.shelf("sessions").set("signed out", 1, expiring);
  await world.cli(["unlock"]);
  const backup = await backUpHome({ env });
  home.shelf("sessions").delete("signed out");
  home.shelf("stamps").set("used", 1, expiring);
  await world.cli(["lock"]);
  world.cloud.certificateLifeMs = 20 * DAY_MS;
  await home.setup();
  const before = [home.locks(), home.history.list(world.lock.serial)];
  await (await planRestore(backup, { env })).apply();
  assert.deepEqual([home.locks(), home.history.list(world.lock.serial)], before);
  assert.deepEqual([home.shelf("sessions").entries(), home.shelf("stamps").entries()], [[], [["used", 1]]]);
});

Deno.test("a restore leaves the history's age limit as it is now, and a new machine takes the backup's", async () => {
  await using world = await createWorld();
  const { home, env } = world;
  home.history.keepFor(7);
  const backup = await backUpHome({ env });
  for (const days of [null, 2]) {
    home.history.keepFor(days);
    await (await planRestore(backup, { env })).apply();
    assert.equal(home.history.keptDays, days);
  }
  await (await planRestore(backup, elsewhere(world))).apply();
  await using other = await openHome(elsewhere(world));
  assert.equal(other.history.keptDays, 7);
});

Deno.test("a backup holds what the disk has not taken yet", async () => {
  await using world = await createWorld();
  using _reader = holdDatabase(world.home);
  world.home.shelf("webhooks", { deferred: true }).set("a", 1);
  const { changes } = await planRestore(await backUpHome({ env: world.env }), elsewhere(world));
  assert.deepEqual(changes, [{ shelf: "webhooks", now: undefined, restored: 1 }]);
});

Deno.test("an encrypted backup needs its password, from a prompt, a file or the environment", async () => {
  await using world = await backedUp("--encrypt");
  const check = (flags, options) => world.cli(["restore", world.file, "--dry-run", ...flags], options);
  assert.match((await check([])).stderr, /is encrypted.*LATCHKEY_BACKUP_PASSWORD/);
  assert.match((await check([], { answers: ["wrong"] })).stderr, /not the backup's password/);
  assert.equal((await check([], { env: { LATCHKEY_BACKUP_PASSWORD: "pässword".normalize("NFD") } })).code, 0);
  assert.equal((await check(["--password-file", "-"], { stdin: "\ufeffpässword\r\n" })).code, 0);
  for (const answers of [undefined, ["a", "b"], [""]]) {
    const { code, stdout } = await world.cli(["backup", "-", "--encrypt"], { answers });
    assert.deepEqual([code > 0, stdout], [true, ""]);
  }
});

Deno.test("a backup reads the same after an editor or a mail has had it", async () => {
  await using world = await backedUp();
  const text = Deno.readTextFileSync(world.file);
  const utf16 = new Uint8Array(Uint16Array.from(`\ufeff${text}`, (letter) => letter.charCodeAt(0)).buffer);
  for (
    const bytes of [
      utf16,
      encode(`My backup:\n${text}\nSent today`),
      encode(`\ufeff${text}`),
      encode(text.replace(/.{72}/g, "$&\r\n")),
    ]
  ) {
    assert.deepEqual((await planRestore(bytes, elsewhere(world))).changes.map(({ restored }) => restored.name), [
      "cleaner",
    ]);
  }
});

Deno.test("a backup that is cut short or has a byte changed is refused, or else reads the same", async () => {
  await using world = await backedUp();
  const bytes = Deno.readFileSync(world.file);
  const read = (bytes) => planRestore(bytes, elsewhere(world)).then(({ apply: _, ...facts }) => facts);
  const whole = await read(bytes);
  await fc.assert(
    fc.asyncProperty(fc.nat(bytes.length - 3), fc.nat(255), async (at, value) => {
      await assert.rejects(read(bytes.subarray(0, at)), { code: "format" });
      const changed = await read(bytes.with(at, value)).catch((error) => error.code);
      if (changed !== "format") assert.deepEqual(changed, whole);
    }),
    { seed: 1, numRuns: 100 },
  );
});

Deno.test("a copy of home.db in format 1 is restored whole, and other databases are refused untouched", async () => {
  await using world = await backedUp();
  const vector = Deno.readTextFileSync(new URL("../vectors/home-v1.sql", import.meta.url));
  function database(sql) {
    const file = Deno.makeTempFileSync({ dir: world.folder });
    using sqlite = new DatabaseSync(file);
    sqlite.exec(`${vector}; ${sql}`);
    return file;
  }
  const short = database("");
  Deno.truncateSync(short, Deno.statSync(short).size - 100);
  for (
    const [file, message] of [
      [short, /damaged/],
      [database("PRAGMA user_version = 99"), /later release/],
      [database("PRAGMA application_id = 5"), /another program's/],
      [database("UPDATE device SET private_key = x'00'"), /damaged: The device key/],
      [database("UPDATE locks SET serial = '../x'"), /serial/],
      [database("UPDATE shelves SET value = '{'"), /not JSON/],
      [Deno.makeTempFileSync({ dir: world.folder }), /is empty/],
      [`${world.folder}/none`, /no such file/],
    ]
  ) assert.match((await world.cli(["restore", file, "--yes"])).stderr, message);
  assert.deepEqual(tokenNames(world.home), ["cleaner"]);

  const file = database("");
  assert.match((await world.cli(["restore", file])).stderr, /replaces this machine's device key/);
  assert.equal((await world.cli(["restore", file, "--yes"])).code, 0);
  using original = new DatabaseSync(file);
  const history = "id, at, serial, kind, what, actor, outcome FROM history WHERE id = 1";
  // The entry for the token that was added here stays, after the backup's one.
  assert.deepEqual(stored(world.home, "SELECT id, kind, what FROM history WHERE id != 1"), [[2, "change", "add"]]);
  for (const sql of ["private_key, mobile_id FROM device", "certificate FROM locks", history, "* FROM lock_log"]) {
    assert.deepEqual(stored(world.home, `SELECT ${sql}`), original.prepare(`SELECT ${sql}`).all().map(Object.values));
  }
});

Deno.test("a damaged home is set aside and restored, under a process that has it open", async () => {
  await using world = await backedUp();
  Deno.writeTextFileSync(`${world.home.path}/home.db`, "not SQLite at all ".repeat(100));
  await assert.rejects(openHome({ env: world.env }), { message: /latchkey restore/ });
  assert.match((await world.cli(["restore", world.file])).stdout, /before is in .*damaged\.db/);
  assert.deepEqual(tokenNames(world.home), ["cleaner"]);
});

Deno.test("a home that holds nothing is not backed up", async () => {
  await using world = await createWorld({ enrol: false });
  assert.equal((await world.cli(["backup", "-"])).code, 3);
});
