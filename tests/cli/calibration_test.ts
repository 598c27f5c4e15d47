import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

Deno.test("calibrate warns of the motor before it starts, and explains a refusal", async () => {
  await using world = await createWorld({ locks: [{ state: 0, faults: { notMounted: true } }] });
  const { code, stderr } = await world.cli(["calibrate"], { answers: [""] });
  assert.notEqual(code, 0);
  assert.match(stderr, /The motor will turn[^]*mounted on the cylinder/);
  assert.doesNotMatch(stderr, /result 2|button/);
});

Deno.test("status, a move and calibrate all tell the owner of a GO about its button", async () => {
  await using world = await createWorld({
    locks: [{ state: 0, serial: "24310417-004711", faults: { notMounted: true } }],
  });
  for (const command of ["status", "unlock", "calibrate"]) {
    assert.match((await world.cli([command], { answers: [""] })).stderr, /press the lock's button once/, command);
  }
});

Deno.test("open says when the latch is still held", async () => {
  await using world = await createWorld({ locks: [{ faults: { holdMs: 60_000 } }] });
  assert.match((await world.cli(["open"])).stdout, /latch pulled, and still held/);
});
