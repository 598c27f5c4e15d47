// What a release stored opens, whole, in every later one.
import { DatabaseSync } from "node:sqlite";
import { fileURLToPath } from "node:url";
import FakeTimers from "@sinonjs/fake-timers";
import { publicKeyOf } from "../../home/device_key.ts";
import { openHome } from "../../home/mod.ts";
import { createGateway } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

const SERIAL = "24310217-004711";
const vector = (name) => fileURLToPath(new URL(`../vectors/${name}`, import.meta.url));
const open = (world, path) => openHome({ path, radio: world.radio, env: { ...world.env, LATCHKEY_PERSONAL_KEY: "" } });

async function load(world, name) {
  const path = await Deno.makeTempDir({ dir: world.folder });
  using sqlite = new DatabaseSync(`${path}/home.db`);
  sqlite.exec(await Deno.readTextFile(vector(name)));
  return path;
}

Deno.test("a home in format 1 opens with its key, locks, history, log and every credential", async () => {
  await using world = await createWorld({ locks: [], enrol: false });
  await using home = await open(world, await load(world, "home-v1.sql"));

  assert.match((await publicKeyOf(home.exportDeviceKey())).toHex(), /^04dbe28835a06c4a.*67a9fca$/);
  assert.match(home.mobileId, /^[0-9a-f-]{36}$/);
  assert.match((await home.credential()).personalKey, /^LHU2Zl0M\./);
  const { certificateExpiresAt, ...lock } = home.find();
  assert.deepEqual([lock, certificateExpiresAt.slice(0, 10)], [{
    id: 35800,
    serial: SERIAL,
    name: "Front door",
    type: 2,
  }, "2026-12-31"]);
  assert.deepEqual(home.history.list(SERIAL).map(({ what, by, outcome }) => [what, by, outcome]), [[
    "unlock",
    "command line",
    "done",
  ]]);
  assert.deepEqual(home.lockLog(SERIAL).map(({ event, userId }) => [event, userId]), [[33, 8925]]);

  await using gateway = await createGateway(home, { bridgePlain: true });
  const read = async (route, headers) => await (await gateway.app.request(route, { headers })).json();
  const token = "lk_8d81b4f1f837fc71ce02c6c34e2eb684da4ea37fddad4cda3e1f665901e345c7";
  for (const authorization of [`Bearer ${token}`, `Basic ${btoa("owner:correct horse")}`]) {
    assert.equal((await read(`/api/locks/${SERIAL}`, { authorization })).name, "Front door");
  }
  const callbacks = await read("/v1.0/callback", { api_token: "09e680b299ac896c943d231c90ba9d17" });
  assert.deepEqual(callbacks.map(({ id, url }) => [id, url]), [[1, "http://127.0.0.1:9/hook"]]);
});

const V2 = {
  token: "lk_cc623a3c7c2efb781ebe5be21368b26cf689e4b366cceeca22bca2e63079f56f",
  hub: "2f47e8d9aaaa94807299e2e65d015418",
  guest: "lkg_01a1d088d11b4082bd69fe916434bfc409ac384bbcbd52a2bbca4afdac9a189c",
  link: "lki_8f61658ecf5fc85626481953f34e2faafe0ad53dae58fe7880ff16c37b0fdfc4",
};

async function restore(world) {
  const env = { LATCHKEY_HOME: `${world.folder}/restored`, LATCHKEY_BACKUP_PASSWORD: "correct horse" };
  const { code, stderr } = await world.cli(["restore", vector("home-v2.backup"), "--yes"], { env });
  assert.equal(code, 0, stderr);
  return env.LATCHKEY_HOME;
}

for (const form of ["home", "backup"]) {
  Deno.test(`a ${form} in format 2 opens with its radios, names, people, limits and history`, async () => {
    using cleanup = new DisposableStack();
    const anHourLater = FakeTimers.install({ now: Date.UTC(2026, 11, 21, 19), toFake: ["Date"] });
    cleanup.defer(() => anHourLater.uninstall());
    await using world = await createWorld({ locks: [], enrol: false });
    await using home = await open(world, await (form === "home" ? load(world, "home-v2.sql") : restore(world)));

    assert.match((await home.credential()).personalKey, /^fUVv\/Ckd\./);
    assert.equal((await publicKeyOf(home.exportDeviceKey())).length, 65);
    assert.equal(home.locks().length, 2);
    assert.match(JSON.stringify(home.radios.get("24310217-004712")), /esphome:..127.0.0.1:9/);
    assert.ok(home.radios.hasKey("esphome://127.0.0.1:9"));
    const names = home.names.list(SERIAL).map(({ kind, id, name }) => [kind, id, name]);
    assert.deepEqual(names, [["user", 8925, null], ["pin", 3, "Dog walker"]]);

    await using gateway = await createGateway(home, { bridgePlain: true, locks: [SERIAL] });
    const send = (route, headers, method) => gateway.app.request(route, { headers, method });
    const read = async (...request) => await (await send(...request)).json();
    const as = (secret) => ({ authorization: `Bearer ${secret}` });
    const owner = { authorization: `Basic ${btoa("owner:correct horse")}` };
    const people = (await read("/api/people", owner)).map(({ id }) => id).sort();
    assert.deepEqual(people, ["bridge:hub", "guest:Cleaner", "guest:Plumber", "token:laptop", "user:owner"]);
    const { actions, locks, usesLeft, hours } = await read("/api/session", as(V2.guest));
    assert.deepEqual([actions, locks, usesLeft], [["status", "lock", "unlock"], [SERIAL], 2]);
    assert.match(JSON.stringify(hours), /Mon.*09:00.*23:00/);
    const moves = (await read("/api/history", owner)).filter(({ kind }) => kind === "move");
    assert.deepEqual(moves.map(({ what, by, client }) => [what, by, client]), [
      ["open", "token:laptop", "192.0.2.7"],
      ["unlock", "guest:Cleaner", "192.0.2.7"],
    ]);
    assert.equal((await read("/v1.0/callback", { api_token: V2.hub }))[0].url, "http://127.0.0.1:9/hook");
    assert.equal((await send("/api/locks", as(V2.token))).status, 200);
    // A backup leaves out what ends by itself.
    if (form === "backup") return;

    assert.equal((await read("/api/settings", owner)).historyDays, 3650);
    assert.equal((await read("/api/invitation", as(V2.link))).name, "Plumber");
    const again = await send(`/api/locks/${SERIAL}/open`, { ...as(V2.token), "idempotency-key": "a" }, "POST");
    assert.deepEqual([again.status, again.headers.get("idempotent-replayed")], [200, "true"]);
  });
}
