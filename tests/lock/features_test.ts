import { assert } from "../support/assert.ts";
import { createRig } from "./rig.ts";

Deno.test("settings and firmware are read, and a lost reply is asked for again", async () => {
  await using rig = createRig({
    lock: { settings: { autoPull: true, autoLockDelay: 300 }, faults: { loseReplies: 1 } },
  });
  assert.deepEqual(await rig.run(rig.door.settings()), rig.sim.settings);
  assert.equal(await rig.run(rig.door.firmware()), "2.4.23523");
});

Deno.test("the next package of the log is asked for only when the last was taken", async () => {
  await using rig = createRig({ lock: { faults: { busy: 2 } } });
  for (let turn = 0; turn < 10; turn++) rig.sim.turnByHand(turn % 2 ? 6 : 2);
  const asked = () => rig.sim.commands.filter((command) => command === "2d").length;
  const log = rig.door.drainLog();
  const { value } = await rig.run(log.next());
  await rig.pass(60_000);
  assert.deepEqual([value.entries.map(({ event }) => event), asked()], [[39, 38, 39, 38], 3]);
  assert.deepEqual((await rig.run(Array.fromAsync(log))).map(({ entries }) => entries.length), [4, 2]);
  assert.deepEqual(await rig.run(Array.fromAsync(rig.door.drainLog())), []);
});

Deno.test("a package that the lock has erased is handed over even after a cancel, and a lost one is owned up to", async () => {
  await using rig = createRig({ link: "held", lock: { faults: { swapFrames: true } } });
  for (let turn = 0; turn < 10; turn++) rig.sim.turnByHand(turn % 2 ? 6 : 2);
  await rig.pass(1000);
  const cancel = new AbortController();
  setTimeout(() => cancel.abort(), 40);
  const log = rig.door.drainLog({ signal: cancel.signal });
  assert.equal((await rig.run(log.next())).value.entries.length, 4);
  assert.equal((await rig.failure(log.next())).code, "cancelled");
  rig.sim.faults.loseReplies = 1;
  assert.match((await rig.failure(rig.door.drainLog().next())).message, /may have erased/);
});

for (const swapFrames of [false, true]) {
  Deno.test(`the bolt and the spring calibrate, frames swapped: ${swapFrames}`, async () => {
    await using rig = createRig({ lock: { state: 0, settings: { pullSpring: false }, faults: { swapFrames } } });
    await rig.run(rig.door.calibrate("start"));
    rig.sim.turnByHand(6);
    await rig.run(rig.door.calibrate("save-locked"));
    rig.sim.turnByHand(2);
    for (const step of ["save-unlocked", "spring-start", "spring-run"]) await rig.run(rig.door.calibrate(step));
    assert.deepEqual([rig.sim.state, rig.sim.settings.pullSpring, rig.sim.pulls], [2, true, 1]);
  });
}

Deno.test("positions too close together fail by that name, and a spring run is never repeated", async () => {
  await using rig = createRig();
  for (const step of ["start", "save-locked"]) await rig.run(rig.door.calibrate(step));
  assert.match((await rig.failure(rig.door.calibrate("save-unlocked"))).message, /60°/);
  rig.sim.turnByHand(2);
  await rig.run(rig.door.calibrate("spring-start"));
  await rig.pass(1000);
  rig.sim.faults.loseReplies = 1;
  assert.equal((await rig.failure(rig.door.calibrate("spring-run"))).code, "outcome-unknown");
  assert.equal(rig.sim.commands.filter((command) => command === "58").length, 1);
});
