import * as v from "valibot";
import { RadioError } from "../../ble/mod.ts";
import { HistoryEntry, Status } from "../../server/http/schemas.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { assertProblem, FRONT, startGateway } from "./support.ts";

const PATH = `/api/locks/${FRONT}`;

Deno.test("status comes from memory, with its age, and has exactly the documented members", async () => {
  await using site = await startGateway();
  site.lock.battery = 12;
  const status = v.parse(v.strictObject(Status.entries), await site.read(PATH));
  const { updatedAt, ageMs, certificateExpiresAt, ...rest } = status;
  assert.deepEqual(rest, {
    serial: FRONT,
    name: "Front door",
    connected: true,
    state: "locked",
    jammed: false,
    door: null,
    battery: { level: 83, charging: false },
    rssi: -60,
    problem: null,
  });
  assert.ok(ageMs >= 0 && ageMs <= Date.now() - Date.parse(updatedAt));
  assert.equal(certificateExpiresAt, site.home.find().certificateExpiresAt);
  await until(async () => (await site.read(PATH)).ageMs > ageMs);
});

Deno.test("it starts with the radio off, says so, and recovers", async () => {
  await using site = await startGateway();
  site.world.radio.failure = new RadioError("adapter-off", "Bluetooth is off.");
  await site.restart();
  await until(async () => (await site.read(PATH)).problem);
  const { connected, state, problem } = await site.read(PATH);
  assert.deepEqual([connected, state, problem.code], [false, "unknown", "radio"]);
  site.world.radio.failure = undefined;
  await site.ready();
  assert.equal((await site.read(PATH)).problem, null);
});

Deno.test("the history has what the lock reported, but not readings that changed nothing", async () => {
  await using site = await startGateway({ locks: [{ door: 3 }] });
  const noted = () => site.history("event").map(({ what, by }) => [what, by]);
  await until(async () => (await site.read(PATH)).door === "closed");
  site.lock.turnByHand(2);
  site.lock.setDoor(2);
  await until(() => noted().length === 2);
  await site.move("lock");

  for (const stateMeanwhile of [6, 2]) {
    const comeBack = await site.sendAway();
    site.lock.state = stateMeanwhile;
    comeBack();
    await site.ready();
  }
  assert.deepEqual(noted(), [["unlocked", "hand"], ["door-open", null], ["locked", "remote (user 8925)"], [
    "unlocked",
    null,
  ]]);
});

Deno.test("the history is served newest first, in pages", async () => {
  await using site = await startGateway();
  for (const move of ["unlock", "lock"]) await site.move(move);
  const all = v.parse(v.array(v.strictObject(HistoryEntry.entries)), await site.read(`${PATH}/history`));
  assert.deepEqual(all.filter(({ kind }) => kind === "move").map(({ what }) => what), ["lock", "unlock"]);
  assert.deepEqual(await site.read(`${PATH}/history?limit=2&before=${all[0].id}`), all.slice(1, 3));
  for (const query of ["limit=0", "limit=1001", "limit=1e2", "limit=", "before=-1"]) {
    const { detail } = await assertProblem(site.get(`${PATH}/history?${query}`), 400, "bad-request");
    assert.match(detail, /^(limit|before) must be a whole number/);
  }
});

Deno.test("metrics count moves and reconnects, escape names, and leave out what is not known", async () => {
  await using site = await startGateway({ locks: [{ name: 'A "b" \\ c' }, { faults: { away: true } }] });
  await site.move("unlock");
  (await site.sendAway())();
  await site.ready();
  const text = await (await site.get("/metrics")).text();
  const own = `serial="${FRONT}",name="A \\"b\\" \\\\ c"`;
  const value = (name, labels = "") => text.split(`\nlatchkey_${name}{${own}${labels}} `)[1]?.split("\n")[0];
  assert.deepEqual([
    value("lock_connected"),
    value("lock_state", ',state="unlocked"'),
    value("lock_signal_dbm"),
    value("lock_battery_percent"),
    value("lock_reconnects_total"),
    value("moves_total", ',move="unlock",outcome="done"'),
    value("move_duration_seconds_bucket", ',le="+Inf"'),
    value("move_duration_seconds_count"),
    Math.round(value("certificate_days_left")),
  ], ["1", "1", "-60", "83", "1", "1", "1", "1", 10]);
  assert.match(text, /lock_connected\{.*"Back door"\} 0/);
  assert.doesNotMatch(text, /(battery_percent|signal_dbm|jammed)\{.*Back door/);
  for (const line of text.trimEnd().split("\n")) assert.match(line, /^(# (HELP|TYPE) \w+ .+|\w+\{.+\} -?[\d.]+)$/);
});

Deno.test("OpenAPI has every route, with the limits that are enforced and no dangling reference", async () => {
  await using site = await startGateway();
  const document = await site.read("/openapi.json");
  const described = Object.entries(document.paths)
    .flatMap(([path, methods]) => Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`));
  const routed = site.gateway.app.routes.filter(({ method }) => method !== "ALL")
    .map(({ method, path }) => `${method} ${path.replace(":serial", "{serial}")}`);
  assert.deepEqual(described.sort(), routed.sort());

  const { post } = document.paths["/api/locks/{serial}/pull"];
  assert.deepEqual(post.security, [{ token: ["open"] }, { session: ["open"] }, { basic: ["open"] }]);
  assert.equal(post.requestBody.content["application/json"].schema.properties.timeoutMs.maximum, 120_000);
  assert.deepEqual(post.parameters.map(({ name }) => name), ["serial", "Idempotency-Key"]);
  const [, limit] = document.paths["/api/locks/{serial}/history"].get.parameters;
  assert.deepEqual([limit.name, limit.schema.type, limit.schema.maximum], ["limit", "integer", 1000]);
  const references = [...JSON.stringify(document).matchAll(/"\$ref":"(.*?)"/g)].map(([, target]) => target);
  const targets = Object.keys(document.components.schemas).map((name) => `#/components/schemas/${name}`);
  assert.deepEqual(new Set(references), new Set(targets));
});
