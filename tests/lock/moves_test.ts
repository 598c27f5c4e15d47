import { assert } from "../support/assert.ts";
import { createRig } from "./rig.ts";

const count = (sim, hex) => sim.commands.filter((command) => command === hex).length;

Deno.test("a move is the first command after the handshake, and ends with the lock's report", async () => {
  await using rig = createRig();
  const progress = [];
  const began = Date.now();
  const status = await rig.run(rig.door.unlock({ onProgress: (stage) => progress.push(stage) }));
  assert.equal(rig.sim.commands[0], "5103");
  assert.deepEqual([status.state, status.connected, rig.sim.state], ["unlocked", true, 2]);
  assert(Date.now() - began >= 3000);
  assert.deepEqual(progress, ["finding", "connecting", "unlocking", "accepted", "unlocking"]);
  assert.deepEqual(rig.cloud.calls, []);
});

for (const autoPull of [true, false]) {
  for (const state of [6, 3, 2]) {
    Deno.test(`auto-pull ${autoPull}, from state ${state}: unlock never pulls, and open pulls once`, async () => {
      await using rig = createRig({ lock: { state, settings: { autoPull } } });
      await rig.run(rig.door.unlock());
      await rig.pass(10_000);
      assert.equal(rig.sim.pulls, 0);
      rig.sim.turnByHand(state);
      assert.equal((await rig.run(rig.door.open())).state, "unlocked");
      await rig.pass(10_000);
      assert.equal(rig.sim.pulls, 1);
    });
  }
}

Deno.test("firmware that pulls whatever it is told still pulls only once for open", async () => {
  await using rig = createRig({ lock: { settings: { autoPull: true }, faults: { alwaysAutoPull: true } } });
  await rig.run(rig.door.open());
  await rig.pass(20_000);
  assert.equal(rig.sim.pulls, 1);
});

Deno.test("a move to where the bolt is succeeds at once, on a reading", async () => {
  await using rig = createRig();
  const began = Date.now();
  assert.equal((await rig.run(rig.door.lock())).state, "locked");
  assert.deepEqual([rig.sim.moves, rig.sim.commands.slice(0, 2)], [[], ["50", "5a"]]);
  assert(Date.now() - began < 1000);
});

for (const [fault, code] of [["jam", "jammed"], ["motorTimeout", "motor-timeout"]]) {
  for (const loseEvents of [0, 100]) {
    Deno.test(`${fault} stops open before the pull, with ${loseEvents} events lost`, async () => {
      await using rig = createRig({ lock: { faults: { [fault]: true, loseEvents } } });
      assert.equal((await rig.failure(rig.door.open())).code, code);
      assert.deepEqual([count(rig.sim, "52"), rig.door.status.jammed], [0, true]);
    });
  }
}

Deno.test("a fault fails a move whatever the state", async () => {
  await using rig = createRig({ lock: { state: 2 } });
  setTimeout(() => rig.sim.emit(Uint8Array.of(0xba, 6, 1)), 2000);
  assert.equal((await rig.failure(rig.door.lock())).code, "jammed");
});

Deno.test("the jam of an earlier move does not fail one whose motor starts late", async () => {
  await using rig = createRig({ lock: { state: 3, faults: { startMs: 1500 } } });
  rig.sim.status = 1;
  assert.equal((await rig.run(rig.door.lock())).jammed, false);
});

Deno.test("a pull whose motor starts late is not done until it was seen", async () => {
  await using rig = createRig({ lock: { state: 2, faults: { startMs: 2000 } } });
  await rig.run(rig.door.pull());
  assert.deepEqual([rig.sim.pulls, rig.sim.state], [1, 2]);
});

Deno.test("with every event lost, readings carry a move to its end", async () => {
  await using rig = createRig({ lock: { faults: { loseEvents: 100 } } });
  assert.equal((await rig.run(rig.door.open())).state, "unlocked");
  assert.deepEqual(rig.sim.moves, ["unlock", "pull"]);
});

Deno.test("a pull whose reply and events are lost is not sent again, and its outcome is unknown", async () => {
  await using rig = createRig({ lock: { state: 2, faults: { loseReplies: 1, loseEvents: 100 } } });
  assert.equal((await rig.failure(rig.door.pull())).code, "outcome-unknown");
  await rig.pass(60_000);
  assert.deepEqual([count(rig.sim, "52"), rig.sim.pulls, rig.sim.counts.links], [1, 1, 2]);
});

Deno.test("a pull whose reply is lost succeeds when the lock was seen to pull", async () => {
  await using rig = createRig({ lock: { state: 2, faults: { loseReplies: 1 } } });
  await rig.run(rig.door.pull());
  assert.equal(count(rig.sim, "52"), 1);
});

Deno.test("a move whose reply alone is lost ends on time, and is told as accepted", async () => {
  await using rig = createRig({ lock: { state: 2, faults: { loseReplies: 1 } } });
  const progress = [];
  const status = await rig.run(rig.door.lock({ timeoutMs: 4000, onProgress: (stage) => progress.push(stage) }));
  assert.deepEqual([status.state, progress.includes("accepted"), count(rig.sim, "50")], ["locked", true, 1]);
});

Deno.test("a door that unlocked and locked again while the link was down is not blamed on the motor", async () => {
  await using rig = createRig();
  setTimeout(() => (rig.sim.faults.away = true, rig.sim.dropLinks()), 1000);
  setTimeout(() => (rig.sim.turnByHand(6), rig.sim.faults.away = false), 5000);
  assert.equal((await rig.failure(rig.door.unlock())).code, "outcome-unknown");
  assert.deepEqual(rig.sim.moves, ["unlock"]);
});

Deno.test("a lost lock command is sent again", async () => {
  await using rig = createRig({ lock: { state: 2, faults: { loseFrame: 8 } } });
  assert.equal((await rig.run(rig.door.lock())).state, "locked");
  assert.deepEqual([rig.sim.moves, rig.sim.counts.links], [["lock"], 2]);
});

for (const fault of ["dropAtFrame", "loseFrame"]) {
  for (const [move, from, to] of [["lock", 2, 6], ["unlock", 6, 2], ["open", 6, 2], ["pull", 2, 2]]) {
    Deno.test(`${fault} at every frame of the handshake and of ${move}`, async () => {
      for (let frame = 1, struck = true; struck; frame++) {
        await using rig = createRig({ lock: { state: from, faults: { [fault]: frame } } });
        const outcome = await rig.run(rig.door[move]().then(({ state }) => state, (error) => error.code));
        const stateAtEnd = rig.sim.state;
        struck = rig.sim.faults[fault] === 0;
        await rig.pass(40_000);
        const pulls = move === "open" || move === "pull" ? 1 : 0;
        assert(count(rig.sim, "52") <= pulls, `frame ${frame}: ${rig.sim.commands}`);
        // Only a pull that never reached the lock is beyond knowing.
        if (pulls > rig.sim.pulls) assert.equal(outcome, "outcome-unknown", `frame ${frame}`);
        else assert.deepEqual([outcome, stateAtEnd], [to === 6 ? "locked" : "unlocked", to], `frame ${frame}`);
        assert(struck || frame > 10);
      }
    });
  }
}

Deno.test("a lock that never comes back after a move leaves the outcome unknown", async () => {
  await using rig = createRig({ lock: { state: 2 } });
  setTimeout(() => rig.sim.faults.away = true, 1000);
  assert.equal((await rig.failure(rig.door.lock())).code, "outcome-unknown");
  assert.equal(rig.door.status.state, "unknown");
});

Deno.test("busy is retried each second, until the deadline", async () => {
  await using rig = createRig({ lock: { state: 2, faults: { busy: 3 } } });
  await rig.run(rig.door.pull());
  assert.deepEqual([count(rig.sim, "52"), rig.sim.pulls], [4, 1]);
  rig.sim.faults.busy = 99;
  const began = Date.now();
  const { code, result } = await rig.failure(rig.door.lock());
  assert.deepEqual([code, result, count(rig.sim, "50"), Date.now() - began], ["busy", 3, 28, 30_000]);
});

for (
  const [lock, move, code, words] of [
    [{ state: 0 }, "unlock", "not-calibrated", /latchkey calibrate/],
    [{ state: 9 }, "lock", "not-calibrated", /latchkey calibrate/],
    [{ state: 18 }, "unlock", "busy", /updating/],
    [{ settings: { pullSpring: false } }, "open", "no-spring", /was unlocked, but/],
    [{}, "pull", "refused", /Use open/],
    [{ faults: { noPermission: true } }, "unlock", "no-permission", /schedule/],
  ]
) {
  Deno.test(`${move} on ${JSON.stringify(lock)} fails as ${code}`, async () => {
    await using rig = createRig({ lock });
    const error = await rig.failure(rig.door[move]());
    assert.equal(error.code, code);
    assert.match(error.message, words);
    assert.equal(rig.sim.pulls, 0);
  });
}

Deno.test("force frees a lock that lost its position, and waits for the motor where the lock thinks it is", async () => {
  await using rig = createRig({ lock: { state: 9, faults: { startMs: 1000 } } });
  await rig.run(rig.door.unlock({ force: true }));
  await rig.run(rig.door.unlock({ force: true }));
  assert.deepEqual([rig.sim.commands[0], rig.sim.moves, rig.sim.state], ["5102", ["unlock", "unlock"], 2]);
});

Deno.test("a latch held past the deadline is a success that says so", async () => {
  await using rig = createRig({ lock: { state: 2, pullMs: 60_000 } });
  assert.equal((await rig.run(rig.door.pull())).state, "pulled");
});

Deno.test("a move that expired or was cancelled while the lock was away never runs", async () => {
  await using rig = createRig({ link: "held", lock: { faults: { away: true } } });
  const began = Date.now();
  assert.equal((await rig.failure(rig.door.unlock())).code, "unreachable");
  assert.equal(Date.now() - began, 30_000);
  const cancel = new AbortController();
  setTimeout(() => cancel.abort(), 1000);
  assert.equal((await rig.failure(rig.door.open({ signal: cancel.signal }))).code, "cancelled");
  assert.equal((await rig.failure(rig.door.open({ signal: cancel.signal }))).code, "cancelled");
  rig.sim.faults.away = false;
  await rig.pass(120_000);
  assert.deepEqual([rig.door.status.state, rig.sim.moves], ["locked", []]);
});

Deno.test("a move does not run after the machine slept through its deadline", async () => {
  await using rig = createRig();
  setTimeout(() => rig.jump(3_600_000), 150);
  assert.equal((await rig.failure(rig.door.unlock())).code, "unreachable");
  assert.deepEqual(rig.sim.moves, []);
});

Deno.test("a write that is still on its way at the deadline is called back", async () => {
  await using rig = createRig({ link: "held", radio: { roundTripMs: 1000 } });
  await rig.pass(12_000);
  assert.equal((await rig.failure(rig.door.unlock({ timeoutMs: 100 }))).code, "outcome-unknown");
  await rig.pass(30_000);
  assert.deepEqual(rig.sim.moves, []);
});

Deno.test("open, cancelled while the bolt moves, does not pull", async () => {
  await using rig = createRig();
  const cancel = new AbortController();
  setTimeout(() => cancel.abort(), 2000);
  await rig.failure(rig.door.open({ signal: cancel.signal }));
  await rig.pass(30_000);
  assert.deepEqual(rig.sim.moves, ["unlock"]);
});

Deno.test("calls take turns in order; 16 may wait, and one that expires waiting never runs", async () => {
  await using rig = createRig();
  const calls = [rig.door.unlock(), rig.door.pull({ timeoutMs: 1000 }), rig.door.lock()];
  while (calls.length < 18) calls.push(rig.door.firmware());
  const outcomes = (await rig.run(Promise.allSettled(calls))).map(({ value, reason }) =>
    reason?.code ?? value.state ?? value
  );
  assert.deepEqual(outcomes, ["unlocked", "expired", "locked", ...Array(14).fill("2.4.23523"), "queue-full"]);
  assert.deepEqual([rig.sim.moves, rig.sim.counts.sessions], [["unlock", "lock"], 1]);
});

Deno.test("closing cancels what waits, drops the link and leaves no timer", async () => {
  await using rig = createRig({ link: "held" });
  await rig.pass(1000);
  const waiting = [rig.door.settings(), rig.door.unlock()].map((call) => call.catch((error) => error.code));
  await rig.run(rig.door.close());
  assert.deepEqual(await Promise.all(waiting), ["cancelled", "cancelled"]);
  assert.deepEqual([rig.sim.links, rig.timers(), rig.sim.moves], [0, 0, []]);
  assert.equal((await rig.failure(rig.door.unlock())).code, "cancelled");
});

Deno.test("a deadline out of range is the caller's mistake, and a broken progress display stops nothing", async () => {
  await using rig = createRig();
  for (const timeoutMs of [-1, NaN, 600_001]) {
    assert(await rig.failure(rig.door.lock({ timeoutMs })) instanceof RangeError);
  }
  await rig.run(rig.door.open({ onProgress: () => assert.fail("display") }));
  assert.equal(rig.sim.pulls, 1);
});
