import { assert } from "../support/assert.ts";
import { account, envelope, fakeClock, replies } from "./support.ts";

const POSTS = /^POST/;

/** A test on a fake clock, with a lock that takes its real three seconds. */
function moveTest(name, lock, body) {
  Deno.test(name, async () => {
    using clock = fakeClock();
    await using it = await account(lock);
    const move = (name, options) => it.run(clock, it.cloud.locks[name](it.lock.id, options));
    await body({ ...it, move, clock });
  });
}

for (const autoPull of [false, true]) {
  moveTest(`unlock never pulls, with auto-pull ${autoPull}`, { settings: { autoPull } }, async (it) => {
    assert.equal((await it.move("unlock")).state, 2);
    assert.deepEqual(it.lock.moves, ["unlock"]);
    assert.deepEqual(it.sent(POSTS).map(({ query }) => String(query)), ["mode=3"]);
    assert.equal(it.sent(POSTS)[0].headers["content-length"], "0");
  });

  for (const state of [6, 3, 2]) {
    moveTest(
      `open from ${state} pulls once, with auto-pull ${autoPull}`,
      { state, settings: { autoPull } },
      async (it) => {
        assert.equal((await it.move("open")).state, 2);
        assert.equal(it.lock.pulls, 1);
      },
    );
  }
}

moveTest("lock resolves only when the bolt is thrown", { state: 2 }, async (it) => {
  assert.equal((await it.move("lock")).state, 6);
  assert.equal(it.lock.state, 6);
});

moveTest("a move to where the bolt is succeeds, even if the cloud refuses it", {}, async (it) => {
  assert.equal((await it.move("lock")).state, 6);
  it.sim.faults.intercept = replies(POSTS, { status: 400 });
  assert.equal((await it.move("lock")).state, 6);
});

moveTest("a lock that pulls by itself is not pulled again", {
  settings: { autoPull: true },
  faults: { alwaysAutoPull: true },
}, async (it) => {
  await it.move("open");
  assert.equal(it.lock.pulls, 1);
});

moveTest("a pull that came and went between two looks counts", { state: 2, moveMs: 10 }, async (it) => {
  assert.equal((await it.move("pull")).state, 2);
  assert.equal(it.lock.pulls, 1);
});

moveTest("a latch that is held past the deadline was still pulled", { state: 2, pullMs: 60_000 }, async (it) => {
  assert.equal((await it.move("pull")).state, 7);
});

moveTest("someone else's pull does not pass for ours", { state: 2 }, async (it) => {
  it.lock.operate(Uint8Array.of(0x52));
  it.clock.tick(10);
  await it.move("pull");
  assert.equal(it.lock.pulls, 2);
});

moveTest("open takes few requests, and one sync", {}, async (it) => {
  await it.move("open");
  assert.equal(it.sent(/sync/).length, 1);
  assert.ok(it.sim.requests.length <= 20, `${it.sim.requests.length} requests`);
});

moveTest("force is mode 2", { state: 9 }, async (it) => {
  assert.equal((await it.move("unlock", { force: true })).state, 2);
  assert.equal(it.sent(POSTS)[0].query.get("mode"), "2");
});

for (const fault of ["jam", "motorTimeout"]) {
  moveTest(`${fault} fails an open before the pull`, { faults: { [fault]: true } }, async (it) => {
    await assert.rejects(it.move("open"), { code: "jammed" });
    assert.equal(it.sent(POSTS).length, 1);
  });
}

moveTest("an earlier jam does not fail the next move", { state: 3 }, async (it) => {
  it.lock.status = 1;
  assert.equal((await it.move("lock")).jammed, false);
});

moveTest("an uncalibrated lock's success is not believed", { state: 0 }, async (it) => {
  await assert.rejects(it.move("lock"), { code: "not-moved", message: /not calibrated/ });
});

moveTest("an uncalibrated spring's success is not believed", {}, async (it) => {
  const operate = it.lock.operate.bind(it.lock);
  it.lock.operate = (command) => command[0] === 0x52 ? 8 : operate(command);
  await assert.rejects(it.move("open"), { code: "outcome-unknown", message: /was unlocked.*spring is not calibrated/ });
  assert.equal(it.sent(/POST.*pull/).length, 1);
});

moveTest("nothing is sent that cannot work", {}, async (it) => {
  await assert.rejects(it.move("pull"), { code: "refused", message: /Use open/ });
  it.lock.settings = { ...it.lock.settings, pullSpring: false };
  await assert.rejects(it.move("open"), { code: "not-moved" });
  it.sim.faults = { disconnected: true };
  await assert.rejects(it.move("lock"), { code: "offline", message: /out of touch/ });
  it.sim.faults = { noBridge: true };
  await assert.rejects(it.move("lock"), { code: "offline", message: /no Bridge/ });
  it.sim.faults = {};
  await assert.rejects(it.move("unlock", { signal: AbortSignal.abort() }), { name: "AbortError" });
  assert.deepEqual(it.sent(POSTS), []);
});

// With the runtime's own fetch, the lost reply makes it send the POST a second time.
moveTest("a pull whose reply is lost is sent once, and is done if it was seen", { state: 2 }, async (it) => {
  it.sim.faults.loseMoveReplies = 1;
  await it.move("pull");
  assert.deepEqual([it.sent(POSTS).length, it.lock.pulls], [1, 1]);
});

Deno.test("a pull is sent once even through the runtime's own fetch", async () => {
  await using it = await account({ state: 2, moveMs: 10, pullMs: 60_000 });
  it.sim.faults.loseMoveReplies = 1;
  let looks = 0;
  it.sim.faults.intercept = () => void (it.lock.state === 7 && ++looks === 2 && it.lock.turnByHand(2));
  await it.client({ personalKey: it.sim.personalKey }, { fetch }).locks.pull(it.lock.id);
  assert.equal(it.sent(POSTS).length, 1);
});

moveTest("an unlock whose reply is lost is settled by the state", {}, async (it) => {
  it.sim.faults.loseMoveReplies = 1;
  assert.equal((await it.move("unlock")).state, 2);
  assert.equal(it.sent(POSTS).length, 1);
});

for (
  const reply of [{ status: 500 }, { status: 408 }, { status: 202 }, { status: 307, headers: { location: "pull" } }]
) {
  moveTest(`a pull that gets a bare ${reply.status} is unknown, and not repeated`, { state: 2 }, async (it) => {
    it.sim.faults.intercept = replies(POSTS, reply);
    await assert.rejects(it.move("pull"), { code: "outcome-unknown", status: reply.status });
    assert.equal(it.sent(POSTS).length, 1);
  });
}

moveTest("a move that is refused says why, and is not repeated", {}, async (it) => {
  it.sim.faults.intercept = replies(POSTS, { status: 403 }, { status: 429, headers: { "retry-after": "1" } });
  await assert.rejects(it.move("unlock"), { code: "forbidden", message: /Lock\.Operate/ });
  await assert.rejects(it.move("unlock"), { code: "rate-limited" });
  assert.equal(it.sent(POSTS).length, 2);
});

moveTest("a failed operation is a failure whatever the state", {}, async (it) => {
  it.sim.faults.intercept = replies(/GET.*operation/, envelope({ status: "COMPLETED", result: 3 }));
  await assert.rejects(it.move("lock"), { code: "refused", message: /result 3/ });
});

moveTest("polling outlasts a failing cloud", {}, async (it) => {
  it.sim.faults.intercept = replies(/GET.*operation/, ...Array(4).fill({ status: 503 }));
  assert.equal((await it.move("unlock")).state, 2);
});

moveTest("the deadline ends an open as unknown, and its pull never runs", {}, async (it) => {
  it.sim.faults.stuckOperations = true;
  const start = Date.now();
  await assert.rejects(it.move("open"), { code: "outcome-unknown" });
  assert.equal(Math.round((Date.now() - start) / 1000), 30);
  assert.ok(it.sim.requests.length < 25);
  it.sim.faults = {};
  await it.clock.tickAsync(60_000);
  assert.equal(it.lock.pulls, 0);
});

moveTest("a move that is cancelled after it left is unknown", {}, async (it) => {
  const controller = new AbortController();
  it.sim.faults.intercept = ({ method }) => void (method === "POST" && controller.abort());
  await assert.rejects(it.move("open", { signal: controller.signal }), { code: "outcome-unknown" });
  assert.equal(it.sent(POSTS).length, 1);
});

moveTest("a lock that drops off the cloud in mid-move is unknown", { state: 2 }, async (it) => {
  it.sim.faults.intercept = ({ path }) => void (it.sim.faults.disconnected ||= path.startsWith("/my/device/operation"));
  await assert.rejects(it.move("lock"), { code: "outcome-unknown" });
});
