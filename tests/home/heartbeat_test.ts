import { startHeartbeat } from "../../home/sharing/heartbeat.ts";
import { createRig } from "../lock/rig.ts";
import { assert } from "../support/assert.ts";

Deno.test("heartbeats never pause on a working link, and stop within 22 s of a silent lock's last report", async () => {
  await using rig = createRig({ link: "held" });
  await rig.pass(10_000);
  const beats = [];
  const timer = startHeartbeat(rig.door, () => rig.door.status.state === "locked" && beats.push(Date.now()));
  for (let round = 0; round < 10; round++) {
    await rig.pass(17_000);
    await rig.run(rig.door.settings());
  }
  assert.deepEqual(new Set(beats.slice(1).map((at, index) => at - beats[index])), new Set([2000]));

  Object.assign(rig.sim.faults, { loseReplies: 1, connectMs: 120_000 });
  await rig.pass(60_000);
  clearInterval(timer);
  const silentMs = beats.at(-1) - Date.parse(rig.door.status.updatedAt);
  assert.ok(silentMs >= 18_000 && silentMs <= 22_000, `${silentMs}`);
});
