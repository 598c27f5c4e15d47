import { revokeToken } from "../../../server/mod.ts";
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { assertError, fakeClock, FRONT, ID, startBridge } from "./support.ts";

const [UNLOCKED, PARTLY_OPEN, LOCKED] = [2, 3, 6];
const AUTO_PULL = { settings: { autoPull: true } };

const MODES = [
  // mode, state, auto-pull, the motor's runs
  [0, LOCKED, false, ["unlock"]],
  [0, LOCKED, true, ["unlock", "pull"]],
  [0, PARTLY_OPEN, true, ["unlock", "pull"]],
  [0, UNLOCKED, true, []],
  [2, UNLOCKED, true, ["unlock"]],
  [3, LOCKED, true, ["unlock"]],
  [3, UNLOCKED, true, []],
  [4, LOCKED, false, ["unlock"]],
  [4, LOCKED, true, ["unlock", "pull"]],
  [4, UNLOCKED, false, ["pull"]],
];

for (const [mode, state, autoPull, moves] of MODES) {
  Deno.test(`mode ${mode} from state ${state}, auto-pull ${autoPull}: ${moves.join(", ") || "nothing"}`, async () => {
    await using site = await startBridge({ locks: [{ state, settings: { autoPull } }] });
    assert.equal(await site.command(`unlock?mode=${mode}`), 204);
    await site.ended(1);
    assert.deepEqual(site.lock.moves, moves);
    assert.deepEqual(site.history("move").map(({ by, outcome }) => [by, outcome]), [["bridge:hub", "done"]]);
  });
}

Deno.test("a pull rests on what the lock says now, not on what is remembered", async () => {
  await using site = await startBridge({ locks: [{ state: UNLOCKED, ...AUTO_PULL }] });
  assert.equal((await site.json("GET", `/lock/${ID}`)).deviceSettings.autoPullSpringEnabled, 1);
  site.lock.settings = { ...site.lock.settings, autoPull: false };
  site.lock.state = LOCKED;
  assert.equal(await site.command("unlock?mode=4"), 204);
  await site.ended(1);
  assert.deepEqual(site.lock.moves, ["unlock"]);
});

Deno.test("a jammed lock is not pulled", async () => {
  await using site = await startBridge({ locks: [{ state: PARTLY_OPEN, ...AUTO_PULL }] });
  site.lock.status = 1;
  assert.equal(await site.command("unlock?mode=4"), 204);
  await site.ended(1);
  assert.deepEqual(site.lock.moves, ["unlock"]);
});

Deno.test("a token without `open` never pulls", async () => {
  await using site = await startBridge({ locks: [AUTO_PULL] });
  const token = site.bridgeToken({ actions: ["unlock"] });
  assert.equal(await site.command("unlock", { token }), 204);
  await site.ended(1);
  assert.deepEqual([await site.command("unlock?mode=4", { token }), await site.command("pull", { token })], [403, 403]);
  assert.deepEqual(site.lock.moves, ["unlock"]);
  assert.equal(site.history("refusal").length, 2);
});

Deno.test("the 204 comes before the move ends, and repeats join it", async () => {
  using clock = fakeClock();
  await using site = await startBridge({ locks: [{ moveMs: 8000, ...AUTO_PULL }] });
  assert.deepEqual(await Promise.all([site.command("unlock?mode=4"), site.command("unlock?mode=4")]), [204, 204]);
  assert.deepEqual(site.history("move"), []);
  await until(async () => (await clock.tickAsync(200), site.lock.pulls === 1));
  assert.equal(await site.command("unlock", { json: { mode: 4 } }), 204);
  await until(async () => (await clock.tickAsync(200), site.history("move").length > 0));
  await site.restart();
  assert.deepEqual([site.lock.moves, site.history("move").length, site.history("refusal")], [
    ["unlock", "pull"],
    1,
    [],
  ]);
});

Deno.test("a move that is read just after the process stood still is refused, on both APIs", async () => {
  using clock = fakeClock({ toFake: ["performance"], shouldAdvanceTime: false });
  await using site = await startBridge();
  clock.tick(10_001);
  await assertError(site.call("POST", `/lock/${ID}/unlock?mode=4`), 406, "BLE API error", 3);
  assert.equal((await site.move("open")).status, 503);
  assert.deepEqual(site.lock.moves, []);
  clock.tick(2000);
  assert.equal((await site.move("unlock")).status, 200);
});

Deno.test("a pull whose answer was lost is answered in time, and its retries pull nothing", async () => {
  using clock = fakeClock();
  await using site = await startBridge({ locks: [{ state: UNLOCKED }] });
  await site.json("GET", "/lock");
  Object.assign(site.lock.faults, { loseReplies: 1, loseEvents: 3 });
  const first = site.call("POST", `/lock/${ID}/pull`);
  await until(() => site.lock.pulls === 1);
  const joined = site.call("POST", `/lock/${ID}/pull`);
  await clock.tickAsync(7000);
  for (const pending of [first, joined]) await assertError(pending, 406, "BLE API error", 2);
  await clock.tickAsync(25_000);
  await assertError(site.call("POST", `/lock/${ID}/pull`), 406, "BLE API error", 2);
  assert.deepEqual([site.lock.pulls, site.history("move").map(({ outcome }) => outcome)], [1, ["outcome-unknown"]]);
});

Deno.test("a move for a lock that is away gets 405 in 7 s, and never runs later", async () => {
  using clock = fakeClock();
  await using site = await startBridge({ locks: [AUTO_PULL] });
  const bringBack = await site.sendAway();
  const asked = ["unlock?mode=4", "unlock?mode=3", "pull"].map((what) => site.call("POST", `/lock/${ID}/${what}`));
  await clock.tickAsync(7100);
  bringBack();
  for (const pending of asked) await assertError(pending, 405, "Device is disconnected");
  await until(async () => (await clock.tickAsync(500), (await site.read(`/api/locks/${FRONT}`)).state === "locked"));
  assert.deepEqual([site.lock.moves, site.history("move").map(({ outcome }) => outcome)], [
    [],
    Array(3).fill("unreachable"),
  ]);
  assert.equal(await site.command("unlock?mode=4"), 204);
  await until(() => site.lock.pulls === 1);
});

Deno.test("a waiting move ends with its token", async () => {
  await using site = await startBridge();
  await site.sendAway();
  const asked = site.command("unlock");
  await until(() => site.home.shelf("bridge-commands", { deferred: true }).entries().length === 1);
  revokeToken(site.home, "hub");
  await asked;
  assert.deepEqual(site.history("move").map(({ outcome }) => outcome), ["cancelled"]);
});

Deno.test("the lock's refusals are 406 with its result, and may be tried again", async () => {
  await using site = await startBridge({ locks: [{ state: UNLOCKED, settings: { pullSpring: false } }] });
  await assertError(site.call("POST", `/lock/${ID}/pull`), 406, "BLE API error", 8);
  site.lock.state = 0;
  await assertError(site.call("POST", `/lock/${ID}/lock`), 406, "BLE API error", 5);
  await assertError(site.call("POST", `/lock/${ID}/unlock?mode=1`), 403, "Invalid param");
  site.lock.state = UNLOCKED;
  site.lock.settings = { ...site.lock.settings, pullSpring: true };
  assert.equal(await site.command("pull"), 204);
  await until(() => site.lock.pulls === 1);
});

Deno.test("commands run in the order in which they came", async () => {
  await using site = await startBridge();
  const commands = ["lock", "unlock?mode=4", "lock"];
  assert.deepEqual(await Promise.all(commands.map((what) => site.command(what))), [204, 204, 204]);
  await site.ended(3);
  assert.deepEqual([site.lock.moves, site.lock.state], [["unlock", "lock"], LOCKED]);
});

Deno.test("lock, an unlock from elsewhere, and lock again ends locked", async () => {
  await using site = await startBridge({ locks: [{ state: UNLOCKED, moveMs: 300 }] });
  assert.equal(await site.command("lock"), 204);
  const unlocking = site.move("unlock");
  await new Promise((resolve) => setTimeout(resolve));
  assert.deepEqual([await site.command("lock"), (await unlocking).status], [204, 200]);
  await site.ended(3);
  assert.deepEqual(site.lock.moves, ["lock", "unlock", "lock"]);
});

Deno.test("a gateway that stops sees an accepted move through", async () => {
  await using site = await startBridge({ locks: [{ moveMs: 200, ...AUTO_PULL }] });
  assert.equal(await site.command("unlock"), 204);
  await site.restart();
  assert.deepEqual([site.lock.pulls, site.history("move")[0].outcome], [1, "done"]);
});
