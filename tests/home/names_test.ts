import * as fc from "fast-check";
import { LearningScheduler } from "../../home/names/scheduler.ts";
import { nameAt, withSighting } from "../../home/names/timeline.ts";
import { assert } from "../support/assert.ts";
import { fakeClock } from "../support/fake_clock.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";

const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];
const [BY_PIN, BY_FINGER] = [61, 77];

/** A world with helpers for uses of the keypad and entries of the cloud's activity. */
async function household(options) {
  const world = await createWorld(options);
  const { serial, id: deviceId } = world.lock;
  const { names } = world.home;
  const event = (kind, id, at = Date.now()) => (
    { type: "state", who: { kind, id }, at: new Date(at).toISOString(), status: { serial } }
  );
  return Object.assign(world, {
    serial,
    names,
    name: (...who) => names.of(event(...who)),
    use: (...who) => names.notice(event(...who)),
    entry: (event, at, fields) =>
      world.cloud.activity.push({ id: world.cloud.activity.length + 1, deviceId, event, at, ...fields }),
    pins: (await world.home.cloud()).pins,
    /** Lets the clock tick on both sides, so that what came before and after differ in time. */
    async learn() {
      const tick = (start = Date.now()) => until(() => Date.now() > start);
      await tick();
      assert.deepEqual(await names.learn(serial), []);
      await tick();
    },
  });
}

Deno.test("setup learns users and PINs, which watch and log then show", async () => {
  await using world = await household({ enrol: false });
  world.entry(33, 1000, { userId: 8925, username: "Old name" });
  world.entry(33, 2000, { userId: 8925, username: "Owner\x1b[2J" });
  await world.pins.create(world.lock.id, { alias: "Cleaner", pin: "90210" });
  assert.equal((await world.cli(["setup"])).code, 0);
  assert.match((await world.cli(["names"])).stdout, /user +8925 +Owner\ufffd\[2J +cloud\npin +0 +Cleaner +cloud\n$/);

  for (const [flags, shown] of [[[], /by PIN \(Cleaner, PIN 0\)/], [["--json"], /"whoName":"Cleaner"/]]) {
    const stop = new AbortController();
    let output = "";
    const watch = world.cli(["watch", ...flags], { signal: stop.signal, onOutput: ({ stdout }) => output = stdout });
    await until(() => output.includes("locked"));
    world.lock.emit(Uint8Array.fromHex("ba03000a0000000000"));
    await until(() => /PIN|"pin"/.test(output));
    stop.abort();
    assert.match((await watch).stdout, shown);
  }

  const { serial } = world;
  world.home.history.add({ serial, kind: "event", what: "unlocked", by: "pin (pin 0)", outcome: null });
  world.home.history.add({ serial, kind: "move", what: "lock", by: "a token (pin 0)", outcome: "done" });
  world.home.history.list(serial);
  await world.cli(["unlock"]);
  const lines = JSON.parse((await world.cli(["log", "--read-and-erase", "--json"])).stdout);
  assert.deepEqual(lines.filter(({ whoName }) => whoName).map(({ by, whoName }) => [by, whoName]), [
    ["pin (pin 0)", "Cleaner"],
    ["user 8925", "Owner\ufffd[2J"],
  ]);
  assert.match((await world.cli(["log"])).stdout, /Cleaner, pin \(pin 0\)/);
});

Deno.test("a key without the scope fails nothing, and learn says what it lacks", async () => {
  await using world = await household({ enrol: false });
  await world.pins.create(world.lock.id, { alias: "Cleaner", pin: "90210" });
  const scopes = ["Device.Read", "Mobile.ReadWrite", "DeviceCertificate.Operate"];
  const env = { LATCHKEY_PERSONAL_KEY: world.cloud.addKey(scopes) };
  assert.partialDeepStrictEqual(await world.cli(["setup"], { env }), { code: 0, stderr: "" });
  const { code, stdout, stderr } = await world.cli(["names", "learn"], { env });
  assert.match(stdout + stderr, /Cleaner[^]*DeviceActivity\.Read/);
  assert.equal(code, 0);
});

Deno.test("a PIN's number that is given out again does not rename the past", async () => {
  await using world = await household();
  const { id } = world.lock;
  await world.pins.create(id, { alias: "Cleaner", pin: "90210" });
  await world.learn();
  world.names.set(world.serial, { kind: "pin", id: 0 }, "Our cleaner");
  const early = Date.now();
  await world.learn();
  await world.pins.delete(id, 0);
  await world.pins.create(id, { alias: "Gardener", pin: "55301" });
  const unsure = Date.now();
  await world.learn();
  assert.deepEqual([early, unsure, Date.now()].map((at) => world.name("pin", 0, at)), [
    "Our cleaner",
    null,
    "Gardener",
  ]);

  world.cloud.faults.disconnected = true;
  await world.learn();
  assert.equal(world.name("pin", 0), "Gardener");
  world.cloud.faults = {};
  await world.pins.delete(id, 0);
  await world.learn();
  assert.deepEqual([world.name("pin", 0), world.names.list(world.serial)], [null, []]);
});

Deno.test("fingers, and PINs without a Bridge, are matched by time, and only when that is sure", async () => {
  await using world = await household();
  world.cloud.faults.noBridge = true;
  const cases = [
    ["keypad", [[1, 0], [1, 4000]], [[BY_FINGER, 2900, "Thumb"]], "Thumb"],
    ["pin", [[1, 0]], [[BY_PIN, -2900, "Cleaner"], [BY_FINGER, 0, "Thumb"]], "Cleaner"],
    ["keypad", [[2, 0]], [[BY_FINGER, 3100, "Too late"]], null],
    ["keypad", [[3, 0]], [[BY_PIN, 0, "Another kind"]], null],
    ["keypad", [[4, 0]], [[BY_FINGER, 0, "One"], [BY_FINGER, 2000, "Other"]], null],
    ["keypad", [[5, 0], [6, 5900]], [[BY_FINGER, 0, "Either"]], null],
    ["keypad", [[7, 0], [7, 8000]], [[BY_FINGER, 0, "One"], [BY_FINGER, 9000, "Other"]], null],
    ["keypad", [[8, 0]], [[BY_FINGER, 0, "One"], [BY_FINGER, 1000, undefined]], null],
  ];
  const startOf = (index) => start + index * MINUTE_MS;
  const start = Date.now() - DAY_MS;
  cases.forEach(([kind, uses, entries], index) => {
    for (const [id, after] of uses) world.use(kind, id, startOf(index) + after);
    for (const [event, after, pinAlias] of entries) world.entry(event, startOf(index) + after, { pinAlias });
  });
  const found = () => cases.map(([kind, [[id]]], index) => world.name(kind, id, startOf(index)));

  world.cloud.accessories.push({ id: 1, lockId: world.lock.id, type: 3 });
  await world.learn();
  assert.deepEqual(found().filter(Boolean), ["Cleaner"]);
  world.cloud.accessories.push({ id: 2, lockId: world.lock.id, type: 10 });
  await world.learn();
  assert.deepEqual(found(), cases.map((one) => one[3]));
  assert.deepEqual([29, 31].map((days) => world.name("keypad", 1, start + days * DAY_MS)), ["Thumb", null]);
  assert.match((await world.cli(["names"])).stdout, /keypad +1 +Thumb +cloud\nkeypad +2 +- +-/);
});

Deno.test("the owner gives, corrects and takes back a name", async () => {
  await using world = await household({ locks: [{}, {}] });
  const [{ serial }, { serial: other }] = world.locks;
  const names = (...args) => world.cli(["names", ...args]);
  world.entry(33, 1000, { userId: 5, username: "From the cloud" });
  await names("set", "user", "5", "Mine", serial);
  await names("set", "fingerprint", "28", " Żółć ", serial);
  await names("learn", serial);
  assert.deepEqual([world.name("user", 5, 0), world.name("keypad", 28)], ["Mine", "Żółć"]);
  assert.deepEqual(JSON.parse((await names(other, "--json")).stdout), [{
    kind: "user",
    id: 5,
    name: "Mine",
    source: "owner",
  }]);
  assert.match((await names("remove", "user", "5", serial)).stdout, /"From the cloud"/);
  for (
    const bad of [["door", "1", "A"], ["pin", "x", "A"], ["pin", "1", " "], ["pin", "1", "A\nB"], [
      "pin",
      "1",
      "A".repeat(101),
    ]]
  ) {
    assert.match((await names("set", ...bad, serial)).stderr, /takes|one line/);
  }
  assert.equal(world.name("pin", 1), null);
});

Deno.test("a cloud that hangs over names holds up neither a move nor the home's close", async () => {
  await using world = await household();
  world.cloud.faults.hang = true;
  const learning = assert.rejects(world.names.learn(world.serial), /closed/);
  assert.equal((await (await world.home.lock()).unlock()).state, "unlocked");
  await world.home.close();
  await learning;
  assert.equal(world.name("pin", 0), null);
});

Deno.test("rounds come soon after a use and every six hours, and keep their distance", async () => {
  using clock = fakeClock();
  const rounds = [];
  const scheduler = new LearningScheduler((serial) => {
    rounds.push(`${serial} ${performance.now() / MINUTE_MS}`);
    return Promise.reject(new Error("The cloud is down."));
  });
  scheduler.follow("a", false);
  scheduler.follow("b", false);
  await clock.pass(5 * MINUTE_MS);
  clock.jump(12 * DAY_MS);
  for (let count = 0; count < 100; count++) scheduler.follow("a", true);
  await clock.pass(400 * MINUTE_MS);
  assert.deepEqual(rounds, ["a 0.5", "b 2.5", "a 10.5", "b 362.5", "a 370.5"]);
  scheduler.stop();
  scheduler.follow("c", true);
  assert.equal(clock.timers(), 0);
});

Deno.test("in whatever order sightings come, a time never gets a name unless both neighbours had it", () => {
  const sightings = fc.uniqueArray(fc.tuple(fc.constantFrom("A", "B", null), fc.nat(50)), { selector: ([, at]) => at });
  fc.assert(
    fc.property(sightings, fc.nat(50), (seen, time) => {
      const name = nameAt(seen.reduce((timeline, sighting) => withSighting(timeline, ...sighting), []), time);
      const sorted = seen.toSorted((a, b) => a[1] - b[1]);
      const [before, after] = [sorted.findLast(([, at]) => at <= time), sorted.find(([, at]) => at >= time)];
      return name === null || (before[0] === name && (after ?? before)[0] === name);
    }),
    { seed: 4, numRuns: 2000 },
  );
});
