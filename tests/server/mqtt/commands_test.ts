import { Commands } from "../../../server/mqtt/commands.ts";
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { createWorld } from "../../support/world.ts";
import { fakeClock } from "../bridge/support.ts";

Deno.test("a double tap on OPEN pulls once and says so, and a second press pulls again", async () => {
  await using world = await createWorld();
  using clock = fakeClock({ toFake: ["Date"], shouldAdvanceTime: false });
  const { home } = world;
  const served = { enrolled: home.find(), lock: await home.lock() };
  const refusals = [];
  const onRefused = (_, { reason }) => refusals.push(reason);
  await using commands = new Commands({ home, log() {}, allow: ["open"], onRefused });
  const ended = (count) =>
    until(() => home.history.list(world.lock.serial).filter(({ kind }) => kind === "move").length === count);

  commands.obey(served, "OPEN");
  await ended(1);
  clock.tick(999);
  commands.obey(served, "OPEN");
  assert.deepEqual([world.lock.pulls, refusals], [1, ["repeat"]]);
  clock.tick(1);
  commands.obey(served, "OPEN");
  await ended(2);
  assert.equal(world.lock.pulls, 2);
});
