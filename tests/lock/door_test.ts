// What happens at a real door: a latch held for a minute, auto-lock, a flag left by an old jam, new batteries.
import { assert } from "../support/assert.ts";
import { createRig } from "./rig.ts";

const PULL = Uint8Array.of(0x52);
const GO = "24310417-004711";

async function timed(rig, call) {
  const began = performance.now();
  const outcome = await rig.run(call.catch((error) => error));
  return { ...outcome, message: outcome.message, seconds: Math.round((performance.now() - began) / 1000) };
}

for (const holdMs of [15_000, 60_000]) {
  Deno.test(`lock outwaits a latch that is held for ${holdMs / 1000} s`, async () => {
    await using rig = createRig({ lock: { state: 2, faults: { holdMs } } });
    rig.sim.operate(PULL);
    assert.equal((await rig.run(rig.door.lock())).state, "locked");
    assert.deepEqual(rig.sim.moves, ["pull", "lock"]);
  });
}

for (
  const [move, options, seconds] of [
    ["lock", { timeoutMs: 7000 }, 7],
    ["lock", { timeoutMs: 7000, latchWaitMs: 5000 }, 12],
    ["unlock", {}, 30],
    ["open", {}, 30],
    ["pull", {}, 30],
  ]
) {
  Deno.test(`${move} with ${JSON.stringify(options)} gives a held latch ${seconds} s, and never runs later`, async () => {
    await using rig = createRig({ link: "held", lock: { state: 2, faults: { holdMs: 60_000 } } });
    rig.sim.operate(PULL);
    const outcome = await timed(rig, rig.door[move](options));
    assert.deepEqual([outcome.code, outcome.seconds], ["busy", seconds]);
    assert.match(outcome.message, /holding the latch/);
    await rig.pass(120_000);
    assert.deepEqual(rig.sim.moves, ["pull"]);
  });
}

Deno.test("a wait for the latch that is out of range is the caller's mistake", async () => {
  await using rig = createRig();
  for (const latchWaitMs of [-1, NaN, 600_001]) {
    assert(await rig.failure(rig.door.lock({ latchWaitMs })) instanceof RangeError);
  }
});

Deno.test("a lock that is busy calibrating says so", async () => {
  await using rig = createRig({ lock: { state: 1 } });
  assert.match((await rig.failure(rig.door.lock())).message, /being calibrated/);
});

for (const alwaysAutoPull of [false, true]) {
  Deno.test(`open succeeds while the latch is held, and a lock after it waits; own pull: ${alwaysAutoPull}`, async () => {
    await using rig = createRig({ lock: { settings: { autoPull: true }, faults: { holdMs: 60_000, alwaysAutoPull } } });
    const { state, seconds } = await timed(rig, rig.door.open());
    assert.deepEqual([state, seconds], ["pulled", 7]);
    await rig.run(rig.door.lock());
    assert.deepEqual(rig.sim.moves, ["unlock", "pull", "lock"]);
  });
}

Deno.test("open succeeds when the link is lost after the latch was seen drawn", async () => {
  await using rig = createRig({ lock: { faults: { holdMs: 15_000 } } });
  setTimeout(() => (rig.sim.faults.away = true, rig.sim.dropLinks()), 5000);
  assert.equal((await rig.run(rig.door.open())).state, "pulled");
});

for (const faults of [{}, { loseEvents: 100 }, { swapFrames: true }]) {
  Deno.test(`open unlocks again after auto-lock, and pulls once, with ${JSON.stringify(faults)}`, async () => {
    await using rig = createRig({ lock: { faults: { autoLockBeforePull: 1, ...faults } } });
    const progress = [];
    await rig.run(rig.door.open({ onProgress: (stage) => progress.push(stage) }));
    await rig.pass(30_000);
    assert.deepEqual(rig.sim.moves, ["unlock", "lock", "unlock", "pull"]);
    assert.equal(progress.filter((stage) => stage === "accepted").length, 1);
  });
}

Deno.test("open gives up on a door that locks itself three times, and names auto-lock", async () => {
  await using rig = createRig({ lock: { faults: { autoLockBeforePull: 99 } } });
  const { code, message } = await rig.failure(rig.door.open());
  assert.deepEqual([code, rig.sim.pulls, rig.sim.moves.length], ["refused", 0, 6]);
  assert.match(message, /locked again before the latch.*3 times.*auto-lock delay/);
});

Deno.test("open does not unlock again once it was cancelled, and pull never unlocks", async () => {
  await using rig = createRig({ lock: { faults: { autoLockBeforePull: 1 } } });
  const cancel = new AbortController();
  setTimeout(() => cancel.abort(), 5000);
  assert.equal((await rig.failure(rig.door.open(cancel))).code, "cancelled");
  await rig.pass(30_000);
  rig.sim.turnByHand(2);
  rig.sim.faults.autoLockBeforePull = 1;
  assert.equal((await rig.failure(rig.door.pull())).code, "refused");
  assert.deepEqual(rig.sim.moves, ["unlock", "lock", "lock"]);
});

Deno.test("an unlock that auto-lock undoes at once is not blamed on the motor", async () => {
  await using rig = createRig({ link: "held", lock: { state: 2 } });
  await rig.pass(1000);
  setTimeout(() => rig.sim.autoLock(), 50);
  const { code, message } = await rig.failure(rig.door.unlock());
  assert.equal(code, "outcome-unknown");
  assert.match(message, /moved the bolt back/);
});

Deno.test("an old jam flag does not stop open, but a new jam does", async () => {
  await using rig = createRig({ lock: { state: 2, faults: { keepJamFlag: true, startMs: 1500 } } });
  rig.sim.status = 1;
  assert.equal((await rig.run(rig.door.open())).jammed, false);
  [rig.sim.status, rig.sim.faults.jam] = [1, true];
  assert.equal((await rig.failure(rig.door.open())).code, "jammed");
  assert.deepEqual(rig.sim.moves, ["pull", "pull"]);
});

Deno.test("a bolt with a jam flag is never called locked", async () => {
  await using rig = createRig({ lock: { faults: { keepJamFlag: true } } });
  rig.sim.status = 1;
  assert.match((await rig.failure(rig.door.lock())).message, /jammed.*earlier move/);
});

Deno.test("a command that was sent twice does not end as if it had never run", async () => {
  await using rig = createRig({ link: "held", lock: { faults: { startMs: 2500 } } });
  await rig.pass(1000);
  setTimeout(() => rig.sim.dropLinks(), 20);
  assert.equal((await rig.failure(rig.door.unlock({ timeoutMs: 1500 }))).code, "outcome-unknown");
  await rig.pass(10_000);
  assert.deepEqual(rig.sim.moves, ["unlock"]);
});

Deno.test("a lost record has everything read again, also while a call waits on the lock", async () => {
  await using rig = createRig({ link: "held", lock: { state: 2, door: 3, faults: { holdMs: 60_000 } } });
  rig.sim.operate(PULL);
  await rig.pass(2000);
  const locking = rig.door.lock();
  rig.sim.faults.loseEvents = 2;
  rig.sim.setDoor(2);
  rig.sim.setBattery(40);
  await rig.pass(7000);
  assert.deepEqual([rig.door.status.door, rig.door.status.battery.level], ["open", 40]);
  await rig.run(locking);
});

for (const state of ["down", "hanging"]) {
  Deno.test(`a lock with no time is tried 180 to 240 times an hour while the cloud is ${state}`, async () => {
    await using rig = createRig({ link: "held", lock: { faults: { clockLost: true } } });
    rig.cloud.state = state;
    await rig.pass(600_000);
    const before = rig.sim.counts.links;
    await rig.pass(3_600_000);
    const tries = rig.sim.counts.links - before;
    assert(tries >= 180 && tries <= 240, `${tries} tries`);
  });
}

for (const fault of ["time", "certificate"]) {
  Deno.test(`a lock that needs a ${fault} is back within 25 s of the cloud, at the worst moment`, async () => {
    await using rig = createRig({ link: "held" });
    await rig.pass(1000);
    for (const state of ["down", "hanging", "down", "hanging"]) {
      rig.cloud.state = state;
      if (fault === "time") rig.sim.faults.clockLost = true;
      else rig.sim.revoked.push(rig.credentials.identity().certificate);
      rig.sim.dropLinks();
      await rig.pass(900_000);
      for (const calls = rig.cloud.calls.length; rig.cloud.calls.length === calls;) await rig.pass(100);
      assert.equal(rig.door.status.connected, false);
      rig.cloud.state = "up";
      await rig.pass(25_000);
      assert.equal(rig.door.status.state, "locked");
    }
  });
}

Deno.test("a failure that needs the owner is tried only every few minutes", async () => {
  await using rig = createRig({ lock: { faults: { clockLost: true } } });
  const signedTime = () => Promise.reject(Object.assign(new Error("The key was revoked."), { code: "unauthorized" }));
  rig.connect(rig.sim, { link: "held", credentials: { ...rig.credentials, signedTime } });
  await rig.pass(3_600_000);
  assert(rig.sim.counts.links < 30, `${rig.sim.counts.links} tries`);
});

Deno.test("a wish for the time that came while the cloud was down is met afterwards", async () => {
  await using rig = createRig({ link: "held" });
  await rig.pass(1000);
  rig.cloud.state = "down";
  rig.sim.emit(Uint8Array.of(0xa4));
  await rig.pass(100_000);
  rig.cloud.state = "up";
  await rig.pass(600_000);
  assert.equal(rig.sim.counts.times, 1);
});

Deno.test("each refused step of calibration is explained in words", async () => {
  await using rig = createRig({ lock: { faults: { notMounted: true } } });
  for (const step of ["start", "save-locked", "save-unlocked", "cancel", "spring-start", "spring-run"]) {
    const { code, result, message } = await rig.failure(rig.door.calibrate(step));
    assert.deepEqual([code, result], ["refused", 2]);
    assert.match(message, step === "cancel" ? /nothing to cancel/ : /mounted on the cylinder/);
  }
});

for (const state of [0, 9]) {
  Deno.test(`in state ${state}, only the owner of a GO is told to press its button`, async () => {
    await using rig = createRig({ lock: { state }, others: [{ state, serial: GO }] });
    assert.match((await rig.failure(rig.connect(rig.locks[0]).unlock())).message, /batteries.*button once/);
    assert.doesNotMatch((await rig.failure(rig.door.unlock())).message, /button/);
  });
}
