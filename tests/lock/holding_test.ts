import { assert } from "../support/assert.ts";
import { createRig } from "./rig.ts";

const HOUR_MS = 3_600_000;
const ofType = (events, wanted) => events.filter(({ type }) => type === wanted);

Deno.test("an idle day on a held link: one link, two sessions, no gap, and the documented traffic", async () => {
  const sent = [];
  await using rig = createRig({ link: "held", trace: (line) => /^-> \w\w$/.test(line) && sent.push(line.slice(3)) });
  await rig.pass(1000);
  const events = rig.record();
  await rig.pass(24 * HOUR_MS);
  assert.deepEqual([rig.sim.counts.links, rig.sim.counts.sessions, events], [1, 2, []]);
  const counts = Object.entries(Object.groupBy(sent, (opcode) => opcode)).map(([opcode, all]) => [opcode, all.length]);
  assert.deepEqual(Object.fromEntries(counts), { "5a": 4800, "0c": 24, "37": 2 });
});

Deno.test("on demand there is no traffic until a call, and the link goes five seconds after it", async () => {
  await using rig = createRig();
  await rig.pass(HOUR_MS);
  assert.equal(rig.sim.counts.links, 0);
  await rig.run(rig.door.refresh());
  await rig.pass(4900);
  assert.equal(rig.sim.links, 1);
  await rig.pass(200);
  assert.deepEqual([rig.sim.links, rig.timers(), rig.sim.commands], [0, 0, ["5a", "0c", "37"]]);
  const { connected, state, battery } = rig.door.status;
  assert.deepEqual([connected, state, battery.level], [false, "unknown", 83]);
});

Deno.test("a session near its last counter is replaced before a move, on the same link", async () => {
  await using rig = createRig({ link: "held", radio: { roundTripMs: 0 } });
  await rig.pass(1000);
  const events = rig.record();
  rig.sim.spendCounters(65_530);
  await rig.pass(10);
  await rig.run(rig.door.open());
  assert.deepEqual([rig.sim.counts.links, rig.sim.counts.sessions, rig.sim.pulls], [1, 2, 1]);
  assert.deepEqual(ofType(events, "connection"), []);
});

Deno.test("a session that the lock ends at 24 hours is replaced, and the move still runs once", async () => {
  await using rig = createRig({ link: "held" });
  await rig.pass(1000);
  rig.jump(25 * HOUR_MS);
  await rig.run(rig.door.unlock());
  assert.deepEqual([rig.sim.counts.links, rig.sim.counts.sessions, rig.sim.moves], [1, 2, ["unlock"]]);
});

Deno.test("back-off grows to 20 s with jitter, and a command cuts it short", async () => {
  const tries = [];
  const trace = (line) => line.startsWith("no link") && tries.push(Date.now());
  await using rig = createRig({ link: "held", lock: { faults: { flapMs: 10 } }, trace });
  await rig.pass(HOUR_MS);
  const pauses = tries.slice(1).map((at, index) => at - tries[index]);
  assert(pauses[0] < 1000 && pauses.slice(10).every((ms) => ms >= 15_000 && ms < 23_000));
  assert(new Set(pauses.slice(10)).size > 20);
  for (const before = tries.length; tries.length === before;) await rig.pass(100);
  rig.sim.faults = {};
  assert.equal((await rig.run(rig.door.unlock({ timeoutMs: 5500 }))).state, "unlocked");
});

Deno.test("a distant, flapping lock holds up no other", async () => {
  const others = [1, 2, 3].map((number) => ({ serial: `24310217-00000${number}` }));
  await using rig = createRig({ link: "held", others, lock: { faults: { connectMs: 27_000, flapMs: 50 } } });
  const distant = rig.door.unlock().catch((error) => error.code);
  await rig.pass(1000);
  await rig.run(Promise.all(rig.locks.slice(0, 3).map((lock) => rig.connect(lock).unlock({ timeoutMs: 3500 }))));
  assert.equal(await rig.run(distant), "unreachable");
});

Deno.test("through a firmware update a bolted door is never shown as unlocked", async () => {
  await using rig = createRig({ link: "held" });
  const events = rig.record();
  await rig.pass(1000);
  const finish = rig.sim.updateFirmware();
  await rig.pass(300_000);
  finish();
  await rig.pass(60_000);
  assert.deepEqual([...new Set(events.map(({ status }) => status.state))], ["unknown", "locked", "updating"]);
  assert.deepEqual([rig.door.status.connected, rig.door.status.state], [true, "unknown"]);
});

Deno.test("a lost event is made up for within 18 s, and a silent lock becomes unknown", async () => {
  await using rig = createRig({ link: "held" });
  await rig.pass(1000);
  rig.sim.faults.loseEvents = 1;
  rig.sim.turnByHand(2);
  await rig.pass(18_000);
  assert.equal(rig.door.status.state, "unlocked");
  rig.sim.faults.loseReplies = 1000;
  await rig.pass(28_000);
  assert.equal(rig.door.status.state, "unknown");
});

Deno.test("a lost event that the next record's counter gives away is made up for at once", async () => {
  await using rig = createRig({ link: "held" });
  await rig.pass(1000);
  rig.sim.faults.loseEvents = 1;
  rig.sim.turnByHand(2);
  rig.sim.setBattery(80);
  await rig.pass(400);
  assert.equal(rig.door.status.state, "unlocked");
});

Deno.test("a reading that is overtaken by a newer event changes nothing", async () => {
  await using rig = createRig({ link: "held" });
  await rig.pass(1000);
  const events = rig.record();
  rig.sim.faults.swapFrames = true;
  const reading = rig.door.refresh();
  setTimeout(() => rig.sim.turnByHand(2), 20);
  assert.equal((await rig.run(reading)).state, "unlocked");
  assert.deepEqual(ofType(events, "state").map(({ state }) => state), ["unlocked"]);
});

Deno.test("events carry trigger, who, door, battery, accessory and the end of each move", async () => {
  await using rig = createRig({ lock: { door: 3 } });
  const events = rig.record();
  await rig.pass(1000);
  rig.sim.emit(Uint8Array.fromHex("ba02000a0000000003"));
  rig.sim.turnByHand(6);
  rig.sim.setDoor(2);
  rig.sim.setBattery(255, true);
  rig.sim.emit(Uint8Array.fromHex("d5326000000000000007"));
  for (const code of [0xa5, 0xa5, 0xe2]) rig.sim.emit(Uint8Array.of(code));
  await rig.run(rig.door.lock({ by: "test" }));
  await rig.pass(1);
  assert.deepEqual(events.map(({ at: _at, status: _status, durationMs: _ms, ...detail }) => detail), [
    { type: "connection", connected: true, problem: null },
    { type: "state", state: "locked", jammed: false, trigger: null, who: null, initial: true },
    { type: "battery", level: 83, charging: false, initial: true },
    { type: "door", door: "closed", initial: true },
    { type: "state", state: "unlocked", jammed: false, trigger: "pin", who: { kind: "pin", id: 0 }, initial: false },
    { type: "state", state: "locked", jammed: false, trigger: "hand", who: null, initial: false },
    { type: "door", door: "open", initial: false },
    { type: "battery", level: null, charging: true, initial: false },
    { type: "charging", phase: "started" },
    { type: "accessory-battery", level: 50, measuredAt: "2021-01-14T08:25:36.000Z", accessoryId: 7 },
    { type: "log-waiting" },
    { type: "move", move: "lock", by: "test", outcome: "done", message: null },
  ]);
});

Deno.test("a GO never charges, and a lock that ignores the door command keeps its link", async () => {
  await using rig = createRig({
    link: "held",
    lock: { serial: "24310417-004711", faults: { ignoreDoorCommand: true } },
  });
  rig.sim.charging = true;
  const { battery, door } = await rig.run(rig.door.refresh());
  await rig.pass(60_000);
  assert.deepEqual([battery.charging, door, rig.sim.counts.sessions], [false, null, 1]);
});

Deno.test("a reader that falls 1,000 events behind gets them, then an error, and lets go of the link", async () => {
  await using rig = createRig();
  const events = rig.door.events();
  await rig.pass(1000);
  for (let turn = 0; turn < 1100; turn++) rig.sim.turnByHand(turn % 2 ? 6 : 2);
  await rig.pass(6000);
  let count = 0;
  await assert.rejects(async () => {
    for await (const _ of events) count++;
  }, { code: "queue-full" });
  assert.deepEqual([count, rig.sim.links], [1000, 0]);
});
