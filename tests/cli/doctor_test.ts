import { RadioError } from "../../ble/mod.ts";
import { openHome } from "../../home/mod.ts";
import { addToken, addUser, createGateway } from "../../server/mod.ts";
import { sign } from "../server/rig.ts";
import { basic } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";

async function doctor(world, options) {
  const { code, stdout } = await world.cli(["doctor", "--json", "--timeout", "3"], options);
  const lines = JSON.parse(stdout).checks.map(({ check, result, detail }) => [check, `${result}: ${detail}`]);
  return { code, checks: Object.fromEntries(lines) };
}

Deno.test("a healthy machine passes every check, and nothing moves", async () => {
  await using world = await createWorld();
  const { code, checks } = await doctor(world);
  assert.deepEqual(Object.keys(checks), [
    "home",
    "credentials",
    "clock",
    "bluetooth",
    "Front door: signal",
    "Front door: certificate",
  ]);
  assert(Object.values(checks).every((line) => line.startsWith("ok: ")), JSON.stringify(checks));
  assert.deepEqual([code, world.lock.moves], [0, []]);
});

Deno.test("a wrong clock, a weak lock, an absent lock and a failing callback each get their cure", async () => {
  await using world = await createWorld({ locks: [{ rssi: -92 }, { faults: { away: true } }] });
  const { authority } = world.lock;
  const signTime = authority.signTime.bind(authority);
  authority.signTime = (now) => signTime(now + 3_600_000);
  world.home.shelf("bridge-receivers").set("1", { target: "http://127.0.0.1:9", problem: "no answer", since: "then" });
  const { code, checks } = await doctor(world);
  assert.equal(code, 1);
  assert.match(checks.clock, /^failed.*behind.*set-ntp/);
  assert.match(checks["Front door: signal"], /^warning: -92 dBm.*closer/);
  assert.match(checks["Back door: signal"], /^failed.*in range/);
  assert.match(checks["callback 1"], /^failed: http:\/\/127.0.0.1:9.*Start the receiver/);
});

Deno.test("no credential, no radio and an expired certificate are all reported in one run", async () => {
  await using world = await createWorld({ enrol: false });
  world.cloud.certificateLifeMs = -1000;
  await world.home.setup();
  world.radio.failure = new RadioError("adapter-off", "Turn it on.");
  const { checks } = await doctor(world, { env: { LATCHKEY_PERSONAL_KEY: undefined } });
  assert.match(checks.credentials, /^failed.*LATCHKEY_PERSONAL_KEY/);
  assert.equal(checks.bluetooth, "failed: Turn it on.");
  assert.match(checks["Front door: certificate"], /^failed: expired at.*latchkey setup/);
  assert.match(checks.clock + checks["Front door: signal"], /^skipped.*skipped/);
});

Deno.test("a gateway that has no credential shows in doctor, which has one, for as long as it runs", async () => {
  await using world = await createWorld();
  const listed = async () => Object.entries((await doctor(world)).checks).filter(([check]) => /^gateway/.test(check));
  {
    await using _gateway = await createGateway(world.home);
    assert.deepEqual(await listed(), [["gateway", "ok: runs, and has no problem"]]);
  }
  {
    await using home = await openHome({ env: { ...world.env, LATCHKEY_PERSONAL_KEY: undefined }, radio: world.radio });
    await using _gateway = await createGateway(home);
    const [[check, line], ...more] = await listed();
    assert.deepEqual([check, more], ["gateway: no-credential", []]);
    assert.match(line, /^failed: Since 2.*no credential.*setup --ask/);
  }
  assert.deepEqual(await listed(), []);
  await using _gateway = await createGateway(world.home);
  assert.deepEqual(await listed(), [["gateway", "ok: runs, and has no problem"]]);
});

Deno.test("a bug report holds nothing of a home full of secrets", async () => {
  await using world = await createWorld({ locks: [{}, {}] });
  const { home, lock, locks: [, proxied] } = world;
  const grant = { actions: ["read", "unlock", "admin"] };
  const [token, hub] = [addToken(home, "Private Person", grant), addToken(home, "hub", grant, { bridge: true })];
  await addUser(home, "private-user", "private password", grant);
  home.names.set(lock.serial, { kind: "pin", id: 1 }, "Private Name");
  await using gateway = await createGateway(home, {
    mqtt: { url: "mqtt://private:private@127.0.0.1:9", username: "private", password: "private" },
    locks: [lock.serial],
  });
  const post = async (path, headers, body) => {
    const init = { method: "POST", headers, body: JSON.stringify(body) };
    const response = await gateway.app.request(path, init, { client: "192.0.2.77" });
    assert.ok(response.ok, `${path}: ${response.status}`);
    return response.json();
  };
  const authorization = `Bearer ${token}`;
  const callback = { url: "http://127.0.0.1:9/private?private", method: "POST", headers: [{ key: "private" }] };
  await post("/v1.0/callback", { api_token: sign(hub, Date.now()) }, callback);
  const session = await post("/api/session", basic("private-user", "private password"));
  const { link } = await post("/api/invitations", { authorization }, { name: "Private", actions: ["unlock"] });
  await post(`/api/locks/${lock.serial}/unlock`, { authorization, "idempotency-key": "private" });
  const proxyKey = new Uint8Array(32).fill(0x5a).toBase64();
  home.radios.set(proxied.serial, "esphome://127.0.0.1:9", { key: proxyKey });
  await until(() => home.gateways.running().flat().length > 0 && home.shelf("bridge-receivers").entries().length > 0);
  home.shelf("other").set("sign-in", { refreshToken: "private" });
  world.radio.failure = new RadioError("failed", "It said private-secret, at https://private:private@host/.");

  Deno.writeTextFileSync(`${home.path}/latchkey.toml`, 'mqtt-password = "private"\nmqtt-user = private"\n');
  const file = `${world.folder}/report.json`;
  const env = { LATCHKEY_MQTT_PASSWORD: "private-secret", LATCHKEY_TOKEN_PIN: "private-pin", LATCHKEY_X: "private" };
  const report = (...more) => world.cli(["doctor", "--timeout", "1", "--report", file, ...more], { env });
  assert.match((await report()).stderr, /Wrote/);
  const text = Deno.readTextFileSync(file);
  const { checks, variablesSet, home: { gateways, locks } } = JSON.parse(text);
  assert.ok(checks.some(({ detail }) => detail.includes("It said (hidden)")), text);
  assert.ok(checks.some(({ result, detail }) => result === "failed" && detail.includes("latchkey.toml")), text);
  assert.ok(variablesSet.includes("LATCHKEY_TOKEN_PIN"));
  assert.equal(gateways[0].problems[0].code, "broker-unreachable");
  assert.ok(locks.flatMap(({ history }) => history).some(({ what }) => what === "unlock"));
  assert.doesNotMatch(text, /private|192\.0\.2\.77/i);
  for (const secret of [token, hub, session.token, link.split("=")[1], proxyKey, world.env.LATCHKEY_PERSONAL_KEY]) {
    assert.ok(secret.length > 8 && !text.includes(secret), secret);
  }
  // Keys, certificates and hashes, in hex, in base64 or as a list of bytes.
  assert.doesNotMatch(text.replaceAll(world.folder, ""), /[\w+/]{32}|(\d+,\s*){8}/);
  assert.match((await report()).stderr, /exists already/);
});
