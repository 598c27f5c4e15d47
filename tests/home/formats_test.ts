// What a release stored opens, whole, in every later one.
import { DatabaseSync } from "node:sqlite";
import { publicKeyOf } from "../../home/device_key.ts";
import { openHome } from "../../home/mod.ts";
import { createGateway } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

const SERIAL = "24310217-004711";

Deno.test("a home in format 1 opens with its key, locks, history, log and every credential", async () => {
  await using world = await createWorld({ locks: [], enrol: false });
  const path = await Deno.makeTempDir({ dir: world.folder });
  {
    using sqlite = new DatabaseSync(`${path}/home.db`);
    sqlite.exec(await Deno.readTextFile(new URL("../vectors/home-v1.sql", import.meta.url)));
  }
  await using home = await openHome({ path, radio: world.radio, env: { ...world.env, LATCHKEY_PERSONAL_KEY: "" } });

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
