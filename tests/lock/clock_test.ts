// A wall clock that is set, a machine that sleeps, a process that stands still, and callbacks that fail.
import os from "node:os";
import { Stopwatch } from "../../internal/stopwatch.ts";
import { assert } from "../support/assert.ts";
import { fakeClock } from "../support/fake_clock.ts";
import { createRig } from "./rig.ts";

const HOUR_MS = 3_600_000;
const STEPS = [5000, HOUR_MS, 12 * 24 * HOUR_MS, -5000, -HOUR_MS, -Date.UTC(2026, 11, 21)];

for (const stepMs of STEPS) {
  Deno.test(`a step of ${stepMs} ms at any point of an open changes nothing`, async () => {
    for (const atMs of [0, 120, 200, 1500, 3250, 5000]) {
      await using rig = createRig();
      const events = rig.record();
      setTimeout(() => rig.stepClock(stepMs), atMs);
      assert.equal((await rig.run(rig.door.open())).state, "unlocked");
      await rig.pass(1);
      assert.deepEqual([rig.sim.moves, rig.sim.counts.sessions], [["unlock", "pull"], 1]);
      assert.equal(Math.round(events.at(-1).durationMs / 1000), 6);
    }
  });

  Deno.test(`a step of ${stepMs} ms moves no deadline`, async () => {
    await using rig = createRig({ lock: { faults: { busy: 99 } } });
    const began = performance.now();
    setTimeout(() => rig.stepClock(stepMs), 2000);
    assert.equal((await rig.failure(rig.door.unlock())).code, "busy");
    assert.equal(performance.now() - began, 30_000);
  });

  Deno.test(`a sleep counts in full, and at most 2 s over, with a step of ${stepMs} ms`, async () => {
    using clock = fakeClock();
    for (const sleptMs of [2001, 2999, 40_500, HOUR_MS]) {
      await clock.pass(333);
      const stopwatch = new Stopwatch();
      clock.jump(sleptMs);
      assert.equal(stopwatch.elapsedMs, sleptMs);
      clock.stepClock(stepMs);
      assert(stopwatch.elapsedMs >= sleptMs && stopwatch.elapsedMs <= sleptMs + 2000, `${stopwatch.elapsedMs}`);
    }
  });
}

Deno.test("a sleep counts even when the wall clock is set back by as much, so that only the uptime shows it", () => {
  using clock = fakeClock();
  const stopwatch = new Stopwatch();
  clock.jump(40_000);
  clock.stepClock(-40_000);
  assert.equal(stopwatch.elapsedMs, 41_000);
});

Deno.test("with no uptime to ask, a step forwards is taken for a sleep", () => {
  using clock = fakeClock();
  os.uptime = () => assert.fail("hidden");
  const stopwatch = new Stopwatch();
  clock.stepClock(-HOUR_MS);
  assert.equal(stopwatch.elapsedMs, 0);
  clock.stepClock(2 * HOUR_MS);
  assert.equal(stopwatch.elapsedMs, HOUR_MS);
});

for (const pause of ["jump", "stall"]) {
  Deno.test(`a ${pause} past the deadline, between the unlock and the pull, leaves the latch alone`, async () => {
    await using rig = createRig();
    setTimeout(() => rig[pause](40_000), 2000);
    await rig.failure(rig.door.open());
    await rig.pass(30_000);
    assert.deepEqual(rig.sim.moves, ["unlock"]);
  });
}

for (const hungUp of [false, true]) {
  Deno.test(`a stall at each step on the way to the write: the pull ${hungUp ? "heeds a hang-up" : "runs"}`, async () => {
    for (let microtasks = 0, left = false; !left; microtasks++) {
      await using rig = createRig({ link: "held", lock: { state: 2 } });
      await rig.pass(1000);
      const cancel = new AbortController();
      let sent = false;
      const pulling = rig.door.pull({ signal: cancel.signal, onProgress: () => sent = true }).catch(() => {});
      for (let count = 0; count < microtasks; count++) await null;
      left = sent;
      rig.stall(4000);
      if (hungUp) setTimeout(() => cancel.abort(), 150);
      await rig.run(pulling);
      await rig.pass(10_000);
      assert.deepEqual([rig.sim.pulls, rig.sim.counts.links], [hungUp && !left ? 0 : 1, 1], `step ${microtasks}`);
      assert(microtasks < 100);
    }
  });
}

Deno.test("a reading that lay unread through a stall does not make the motor seem slow", async () => {
  await using rig = createRig({ link: "held", lock: { faults: { startMs: 500 } } });
  await rig.pass(1000);
  setTimeout(() => rig.stall(15_000), 150);
  assert.equal((await rig.run(rig.door.unlock())).state, "unlocked");
});

const FAILURES = { throws: () => assert.fail("callback"), rejects: () => Promise.reject(new Error("callback")) };

for (const [how, fail] of Object.entries(FAILURES)) {
  Deno.test(`a trace, a display or an address book that ${how} disturbs no move`, async () => {
    const addresses = { recall: FAILURES.throws, remember: fail, isOtherLock: FAILURES.throws };
    const lock = { faults: { clockLost: true, copies: 2, forgeCleartext: true } };
    await using rig = createRig({ trace: fail, addresses, lock, radio: { hideServices: true } });
    await rig.run(rig.door.open({ onProgress: fail }));
    assert.deepEqual([rig.sim.moves, rig.sim.counts.sessions], [["unlock", "pull"], 1]);
  });
}
