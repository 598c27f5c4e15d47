// A retry against a new wish, on every way in.
import { assert } from "../support/assert.ts";
import { createGatewayRig } from "./rig.ts";

const [UNLOCKED, LOCKED] = [2, 6];
const AUTO_PULL = { settings: { autoPull: true } };
const OPEN = "unlock?mode=4";

/** Gives `at(ms)`, which waits until this long after now. */
function timeline(rig) {
  const start = rig.trueNow();
  return (ms) => rig.pass(start + ms - rig.trueNow());
}

for (const [name, lock, pulls] of [["pulled", AUTO_PULL, 1], ["only unlocked", {}, 0]]) {
  Deno.test(`a mode 4 that ${name} is not run again by a time-out's retry, also across a restart`, async () => {
    await using rig = await createGatewayRig({ locks: [lock] });
    const at = timeline(rig);
    assert.equal(await rig.run(rig.bridge(OPEN)), 204);
    await at(9500);
    assert.equal(await rig.run(rig.bridge(OPEN)), 204);
    await rig.restart();
    await at(12_990);
    assert.equal(await rig.run(rig.bridge(OPEN)), 204);
    assert.deepEqual([rig.refusals(), rig.sim.pulls], [["repeat", "repeat"], pulls]);
    await at(13_500);
    assert.equal(await rig.run(rig.bridge(OPEN)), 204);
    await rig.pass(5000);
    assert.equal(rig.sim.pulls, pulls + 1);
  });
}

Deno.test("each lost answer brings another retry, and a step of the clock changes nothing", async () => {
  await using rig = await createGatewayRig({ locks: [{ state: UNLOCKED }] });
  const at = timeline(rig);
  for (const ms of [0, 10_500, 21_000, 31_500]) {
    await at(ms);
    assert.equal(await rig.run(rig.bridge("pull")), 204);
    rig.stepClock(60_000);
  }
  assert.equal(rig.sim.pulls, 1);
  await at(42_000);
  assert.equal(await rig.run(rig.bridge("pull")), 204);
  await rig.pass(5000);
  assert.equal(rig.sim.pulls, 2);
});

Deno.test("a second press runs, unless the first one's client hung up on a pull that ran", async () => {
  await using rig = await createGatewayRig({ locks: [{ state: UNLOCKED, moveMs: 100 }] });
  await rig.run(rig.bridge("pull"));
  await rig.pass(4000);
  const client = new AbortController();
  const { sim } = rig;
  const second = rig.bridge("pull", { signal: client.signal });
  while (sim.pulls < 2) await rig.pass(1);
  client.abort();
  await rig.run(second);
  await rig.pass(4000);
  await rig.run(rig.bridge("pull"));
  assert.deepEqual([sim.pulls, rig.refusals()], [2, ["repeat"]]);
});

for (const mode of [0, 2, 3, 4]) {
  Deno.test(`mode ${mode}, auto-lock, and the same again after 11 s unlocks the door`, async () => {
    await using rig = await createGatewayRig();
    const at = timeline(rig);
    await rig.run(rig.bridge(`unlock?mode=${mode}`));
    await at(5000);
    rig.sim.autoLock();
    await at(11_000);
    assert.equal(await rig.run(rig.bridge(`unlock?mode=${mode}`)), 204);
    await rig.pass(5000);
    assert.deepEqual([rig.sim.state, rig.sim.pulls, rig.refusals()], [UNLOCKED, 0, []]);
  });
}

Deno.test("after auto-lock a retry unlocks but does not pull, and after a person has locked it is new", async () => {
  await using rig = await createGatewayRig({ locks: [{ moveMs: 500, ...AUTO_PULL }] });
  const at = timeline(rig);
  for (
    const [ms, lockIt, pulls] of [[0, () => rig.sim.turnByHand(LOCKED), 1], [10_000, () => rig.sim.autoLock(), 2], [
      20_000,
      () => {},
      2,
    ]]
  ) {
    await at(ms);
    assert.equal(await rig.run(rig.bridge(OPEN)), 204);
    await at(ms + 7000);
    assert.deepEqual([rig.sim.state, rig.sim.pulls], [UNLOCKED, pulls]);
    lockIt();
  }
  assert.deepEqual(rig.refusals(), ["repeat"]);
});

Deno.test("a withheld pull gets no success at a locked door", async () => {
  await using rig = await createGatewayRig({ locks: [{ state: UNLOCKED, moveMs: 500 }] });
  const at = timeline(rig);
  await rig.run(rig.bridge("pull"));
  await at(6000);
  rig.sim.autoLock();
  await at(10_000);
  assert.deepEqual([await rig.run(rig.bridge("pull")), rig.sim.pulls], [406, 1]);
});

Deno.test("another credential's pull is no retry, while the first runs or when its retry is due", async () => {
  await using rig = await createGatewayRig({ locks: [{ state: UNLOCKED, moveMs: 500 }] });
  const at = timeline(rig);
  const [second, third] = [rig.bridgeToken("second"), rig.bridgeToken("third")];
  assert.deepEqual(await rig.run(Promise.all([rig.bridge("pull"), rig.bridge("pull", { token: second })])), [204, 204]);
  await at(10_000);
  assert.equal(await rig.run(rig.bridge("pull", { token: third })), 204);
  await rig.pass(5000);
  assert.deepEqual([rig.sim.pulls, rig.refusals()], [3, []]);
});

Deno.test("unlock, lock, unlock ends unlocked, even at the moment of a retry", async () => {
  await using rig = await createGatewayRig({ locks: [{ moveMs: 200 }] });
  const at = timeline(rig);
  await rig.run(rig.bridge("unlock"));
  await at(10_000);
  assert.deepEqual([await rig.run(rig.bridge("lock")), await rig.run(rig.bridge("unlock"))], [204, 204]);
  await rig.pass(5000);
  assert.deepEqual(rig.sim.moves, ["unlock", "lock", "unlock"]);
});

const LOCKERS = {
  "the Bridge API": (rig) => rig.bridge("lock"),
  "HTTP": (rig) => rig.http("lock"),
  "MQTT": (rig) => rig.mqtt("LOCK"),
  "another process": (rig) => rig.door.lock(),
};

for (const [way, lock] of Object.entries(LOCKERS)) {
  Deno.test(`a retry of an open does not undo a newer lock through ${way}`, async () => {
    await using rig = await createGatewayRig({ locks: [{ state: UNLOCKED, ...AUTO_PULL }] });
    const comeBack = rig.sendAway();
    const at = timeline(rig);
    assert.equal(await rig.run(rig.bridge(OPEN)), 405);
    await at(7500);
    const retry = rig.bridge(OPEN);
    await at(10_000);
    const locking = lock(rig);
    assert.equal(await rig.run(retry), 405);
    await rig.pass(500);
    const last = rig.bridge(OPEN);
    comeBack();
    assert.ok([405, 406].includes(await rig.run(last)));
    await rig.run(Promise.all([locking, new Promise((resolve) => setTimeout(resolve, 20_000))]));
    assert.deepEqual(rig.sim.moves, ["lock"]);
    assert.equal(await rig.run(rig.bridge(OPEN)), 204, "Later on, it is a new wish");
  });
}

for (const slowMs of [0, 60_000]) {
  Deno.test(`a key that was never tried keeps its age too, across a crash that slows the clock by ${slowMs} ms`, async () => {
    await using rig = await createGatewayRig();
    const comeBack = rig.sendAway();
    const client = new AbortController();
    const first = rig.http("open", { key: "a", signal: client.signal });
    await rig.pass(1000);
    client.abort();
    await rig.run(first);
    comeBack();
    await rig.pass(1000);
    assert.equal((await rig.run(rig.http("lock"))).status, 200);
    await rig.restart(() => rig.crash().then(() => rig.stepClock(-slowMs)));
    const { status, code } = await rig.run(rig.http("open", { key: "a" }));
    assert.deepEqual([status, code, rig.sim.pulls], [409, "superseded", 0]);
  });
}

for (const days of [12, -12, 400]) {
  Deno.test(`a key pulls once when the clock steps by ${days} days, while the gateway runs or is stopped`, async () => {
    await using rig = await createGatewayRig();
    const step = () => rig.stepClock(days * 86_400_000);
    await rig.run(rig.http("open", { key: "a" }));
    for (const between of [step, () => rig.restart(), () => rig.restart(() => rig.crash().then(step))]) {
      await between();
      await rig.pass(5000);
      assert.deepEqual([(await rig.run(rig.http("open", { key: "a" }))).status, rig.sim.pulls], [200, 1]);
    }
  });
}

Deno.test("a key ends after 24 hours, and a key of format 1 gives its stored answer", async () => {
  await using rig = await createGatewayRig();
  await rig.run(rig.http("open", { key: "a" }));
  await rig.stop();
  await rig.start();
  const shelf = rig.home.shelf("idempotency", { deferred: true });
  const [[id, { fingerprint }]] = shelf.entries();
  const answer = { status: 409, body: { code: "jammed", detail: "It jammed." } };
  shelf.set(id, { fingerprint, answer });
  const { status, code, detail } = await rig.run(rig.http("open", { key: "a" }));
  assert.deepEqual([status, code, detail], [409, "jammed", "It jammed."]);
  rig.stall(86_400_000);
  await rig.pass(40_000);
  assert.deepEqual([(await rig.run(rig.http("open", { key: "a" }))).status, rig.sim.pulls], [200, 2]);
});

for (const disk of ["full", "read-only", "busy"]) {
  Deno.test(`on a disk that is ${disk}, every way in moves, and nothing runs twice after a crash`, async () => {
    await using rig = await createGatewayRig({ locks: [{ moveMs: 100 }] });
    rig.disk = disk;
    assert.throws(() => rig.token("new"), { code: "storage" });
    const value = rig.stamp();
    assert.equal((await rig.run(rig.http("open", { key: "a" }))).status, 200);
    assert.equal(await rig.run(rig.bridge("pull", { value })), 204);
    await rig.pass(4000);
    await rig.restart(rig.crash);
    assert.equal((await rig.run(rig.http("open", { key: "a" }))).status, 200);
    assert.equal(await rig.run(rig.bridge("pull", { value })), 401);
    await rig.pass(5000);
    rig.mqtt("LOCK");
    await rig.pass(5000);
    assert.deepEqual(rig.sim.moves, ["unlock", "pull", "pull", "lock"]);
  });
}

Deno.test("a pull that a crash cut short is not run again by its client's retry", async () => {
  await using rig = await createGatewayRig({ locks: [{ state: UNLOCKED }] });
  rig.bridge("pull");
  while (rig.sim.pulls === 0) await rig.pass(1);
  await rig.restart(rig.crash);
  await rig.pass(6000);
  assert.deepEqual([await rig.run(rig.bridge("pull")), rig.sim.pulls], [406, 1]);
});

Deno.test("a double tap on OPEN pulls once and says so, and a second press pulls again", async () => {
  await using rig = await createGatewayRig({ locks: [{ state: UNLOCKED, moveMs: 20, settings: { pullDuration: 0 } }] });
  const reasons = [];
  rig.broker.onPublish = (topic, payload) => topic === rig.topic("event") && reasons.push(JSON.parse(payload).reason);
  const at = timeline(rig);
  for (const [ms, pulls] of [[0, 1], [990, 1], [3000, 2]]) {
    await at(ms);
    rig.mqtt("OPEN");
    await rig.pass(900);
    assert.equal(rig.sim.pulls, pulls);
  }
  assert.deepEqual(reasons.filter(Boolean), ["repeat"]);
});

Deno.test("a retry pulls nothing when the clock is set between a restart and that retry", async () => {
  await using rig = await createGatewayRig();
  await rig.run(rig.http("unlock"));
  const firstAt = rig.trueNow();
  assert.equal(await rig.run(rig.bridge("pull")), 204);
  await rig.pass(5000);
  await rig.restart();
  rig.stepClock(120_000);
  await rig.pass(firstAt + 11_000 - rig.trueNow());
  await rig.run(rig.bridge("pull"));
  await rig.pass(10_000);
  assert.deepEqual([rig.sim.moves, rig.refusals()], [["unlock", "pull"], ["repeat"]]);
});

Deno.test("a request that is withheld long after a crash keeps its age, and its retry undoes no lock", async () => {
  await using rig = await createGatewayRig({ locks: [{ state: UNLOCKED }] });
  const at = timeline(rig);
  rig.bridge(OPEN);
  while (rig.sim.pulls === 0) await rig.pass(1);
  await rig.restart(rig.crash);
  await at(50_000);
  assert.equal(await rig.run(rig.bridge(OPEN)), 406);
  assert.equal((await rig.run(rig.http("lock"))).status, 200);
  await at(60_500);
  assert.deepEqual([await rig.run(rig.bridge(OPEN)), rig.sim.moves], [406, ["pull", "lock"]]);
});

Deno.test("a move that pulls nothing keeps its age across a crash too, so its retry undoes no newer wish", async () => {
  for (const [older, newer, state] of [["unlock?mode=3", "lock", 6], ["lock", "unlock", 2]]) {
    await using rig = await createGatewayRig();
    const comeBack = rig.sendAway();
    rig.bridge(older);
    await rig.pass(1000);
    await rig.restart(() => rig.crash().then(comeBack));
    assert.equal((await rig.run(rig.http(newer))).status, 200);
    assert.notEqual(await rig.run(rig.bridge(older)), 204);
    await rig.pass(5000);
    assert.equal(rig.sim.state, state);
  }
});
