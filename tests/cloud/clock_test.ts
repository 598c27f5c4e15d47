// A step of the wall clock changes no outcome, and a busy lock is waited for.
import FakeTimers from "@sinonjs/fake-timers";
import { assert } from "../support/assert.ts";
import { account, envelope, replies, signedIn } from "./support.ts";

const DAY_MS = 86_400_000;
const POSTS = /^POST/;
const PULL = Uint8Array.of(0x52);

function clockTest(name, lock, body) {
  Deno.test(name, async () => {
    const toFake = ["setTimeout", "clearTimeout", "Date", "performance"];
    const clock = FakeTimers.install({ now: 1_800_000_000_007, toFake });
    using _ = { [Symbol.dispose]: () => clock.uninstall() };
    await using it = await account(lock);
    const move = (name, options) => it.run(clock, it.cloud.locks[name](it.lock.id, options));
    await body({ ...it, move, clock, step: (ms) => clock.setSystemTime(clock.now + ms) });
  });
}

for (const days of [12, -12]) {
  clockTest(`a step of ${days} days neither ends nor extends a Retry-After`, {}, async (it) => {
    it.sim.faults.intercept = replies(/./, { status: 429, headers: { "retry-after": "100" } });
    await assert.rejects(it.cloud.signedTime(), { code: "rate-limited" });
    it.step(days * DAY_MS);
    it.clock.tick(40_000);
    await assert.rejects(it.cloud.signedTime(), { retryAfterMs: 60_000 });
    it.clock.tick(60_000);
    await it.cloud.signedTime();
  });

  clockTest(`a step of ${days} days does not cut a read's retries short`, {}, async (it) => {
    const date = new Date(1e12).toUTCString();
    const failures = [{ status: 503 }, {
      status: 429,
      headers: { date, "retry-after": new Date(1e12 + 2000).toUTCString() },
    }];
    it.sim.faults.intercept = () => (it.step(days * DAY_MS), failures.shift());
    await it.run(it.clock, it.cloud.signedTime());
    assert.equal(Math.floor(performance.now() / 1000), 2);
  });

  clockTest(`a step of ${days} days leaves a move its wait for a late state`, { state: 2 }, async (it) => {
    let late = 0;
    const stale = envelope({
      id: it.lock.id,
      deviceState: { state: 2, lastStateChangedDate: "2020-01-01T00:00:00.1" },
    });
    it.sim.faults.intercept = ({ path }) => {
      if (it.lock.state !== 6 || path.includes("operation") || ++late > 3) return;
      it.step(days * DAY_MS);
      return stale;
    };
    assert.equal((await it.move("lock")).state, 6);
    assert.equal(it.sent(/sync/).length, 1);
  });
}

clockTest("a token that has ended only by our clock is still used", {}, async (it) => {
  const tokens = await signedIn(it.sim, { scopes: ["Device.Read"] });
  tokens.save({ ...tokens.load(), issuedAt: 0, expiresAt: 1 });
  await it.client({ tokens }).signedTime();
  it.sim.revokeTokens("access");
  await assert.rejects(it.client({ tokens }).signedTime(), { code: "signed-out" });
});

clockTest("lock waits out a latch that is held for 15 s", { state: 2, pullMs: 15_000 }, async (it) => {
  it.lock.operate(PULL);
  it.clock.tick(1500);
  assert.equal((await it.move("lock")).state, 6);
  assert.equal(it.sent(POSTS).length, 1);
});

clockTest("a latch that is held past the deadline is named, and nothing is sent", {
  state: 2,
  pullMs: 60_000,
}, async (it) => {
  it.lock.operate(PULL);
  it.clock.tick(1500);
  await assert.rejects(it.move("lock"), { code: "not-moved", message: /^(?!.*network).*held its latch/ });
  assert.deepEqual(it.sent(POSTS), []);
  assert.equal((await it.move("lock", { timeoutMs: 60_000 })).state, 6);
});

for (const [answer, reply] of [["busy", undefined], ["with a refusal", { status: 409 }]]) {
  clockTest(`lock is sent again when a pull got in first and it was answered ${answer}`, {
    state: 2,
    pullMs: 15_000,
  }, async (it) => {
    it.sim.faults.intercept = ({ method }) => {
      if (method !== "POST" || it.lock.pulls > 0) return;
      it.lock.operate(PULL);
      it.clock.tick(1);
      return reply;
    };
    assert.equal((await it.move("lock")).state, 6);
    assert.deepEqual([it.sent(POSTS).length, it.lock.moves], [2, ["pull", "lock"]]);
  });
}

for (const stuckOperations of [false, true]) {
  clockTest(`open succeeds once the latch is seen pulled, with the operation pending: ${stuckOperations}`, {
    state: 2,
    pullMs: 60_000,
  }, async (it) => {
    it.sim.faults = { stuckOperations };
    assert.equal((await it.move("open")).state, 7);
    assert.ok(performance.now() < 8000);
    assert.equal(it.lock.pulls, 1);
  });
}

clockTest("a firmware update is named, and is not taken for a lack of calibration", { state: 18 }, async (it) => {
  for (const move of ["lock", "unlock", "open", "pull"]) {
    await assert.rejects(it.move(move), { code: "not-moved", message: /updating its firmware/ });
  }
  assert.deepEqual(it.sent(POSTS), []);
  it.lock.state = 2;
  it.sim.faults.intercept = ({ method }) => void (method === "POST" && (it.lock.state = 18));
  await assert.rejects(it.move("lock"), { code: "not-moved", message: /updating its firmware/ });
});

clockTest("a lock that pulls by itself and holds the latch is open, and is not pulled again", {
  pullMs: 60_000,
  settings: { autoPull: true },
  faults: { alwaysAutoPull: true },
}, async (it) => {
  assert.equal((await it.move("open")).state, 7);
  assert.deepEqual([it.sent(POSTS).length, it.lock.pulls], [1, 1]);
});
