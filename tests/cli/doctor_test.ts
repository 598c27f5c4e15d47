import { RadioError } from "../../ble/mod.ts";
import { assert } from "../support/assert.ts";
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
