import { HomeClock } from "../../home/clock.ts";
import { openHome } from "../../home/mod.ts";
import { assert } from "../support/assert.ts";
import { fakeClock } from "../support/fake_clock.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { crashAfter, DAY_MS, shiftClock } from "./support.ts";

const certificate = () => ({ fetchedAt: Date.now(), expiresAt: Date.now() + 10 * DAY_MS });

Deno.test("the time goes on steadily when the wall clock is set back, which is then doubted", async () => {
  using time = fakeClock();
  const clock = new HomeClock(new Map(), undefined);
  const start = clock.now();
  assert.equal(clock.doubt(), null);
  time.stepClock(-3 * DAY_MS);
  await time.pass(5000);
  assert.deepEqual([clock.now() - start, clock.doubt().code, clock.doubt().corrected], [5000, "clock-behind", false]);
  assert.match(clock.doubt().reason, /3 days behind a time that this machine has already seen/);
  time.stepClock(3 * DAY_MS);
  assert.equal(clock.doubt(), null);
});

Deno.test("a clock before the release, or before a certificate was issued, is doubted for that reason", () => {
  using time = fakeClock();
  const issued = certificate();
  time.stepClock(-DAY_MS);
  assert.match(new HomeClock(new Map(), issued).doubt().reason, /24 hours behind .* certificate was issued/);
  time.stepClock(-Date.now());
  assert.match(new HomeClock(new Map(), undefined).doubt().reason, /shows 1970-.* this release was made/);
});

Deno.test("the cloud's time undoes a jump ahead, while the wall clock is wrong and after a restart", () => {
  using time = fakeClock();
  const [shelf, start] = [new Map(), Date.now()];
  const clock = new HomeClock(shelf, certificate());
  time.stepClock(12 * DAY_MS);
  assert.ok(clock.hasPassed(start + DAY_MS));
  clock.observe(start);
  assert.deepEqual([clock.now(), clock.doubt().code, clock.doubt().corrected], [start, "clock-ahead", true]);
  time.stepClock(-12 * DAY_MS);
  assert.deepEqual([clock.doubt(), clock.wantsCloudTime, new HomeClock(shelf, undefined).now()], [null, false, start]);
});

Deno.test("a step ahead after the cloud spoke may be a sleep, so it is believed and checked", () => {
  using time = fakeClock();
  const clock = new HomeClock(new Map(), undefined);
  clock.observe(Date.now());
  time.stepClock(DAY_MS);
  assert.deepEqual([clock.now(), clock.doubt(), clock.wantsCloudTime], [Date.now(), null, true]);
});

Deno.test("with no cloud, a jump far ahead is undone when the clock is put right, running or not", () => {
  using time = fakeClock();
  const [shelf, issued] = [new Map(), certificate()];
  const clock = new HomeClock(shelf, issued);
  const start = clock.now();
  time.stepClock(4000 * DAY_MS);
  assert.ok(clock.hasPassed(start + DAY_MS));
  const afterCrash = new Map(shelf);
  time.stepClock(-4000 * DAY_MS);
  assert.deepEqual([clock.now(), clock.doubt(), new HomeClock(afterCrash, issued).now()], [start, null, start]);
});

Deno.test("what was seen to have passed stays so, after a crash and a start with the clock behind", async () => {
  await using world = await createWorld();
  const end = Date.now() + DAY_MS;
  await crashAfter(
    world.env,
    `Date.now = () => ${end - 1000}; home.clock.now(); Date.now = () => ${end}; home.clock.hasPassed(${end})`,
  );
  await using home = await openHome({ env: world.env, radio: world.radio });
  assert.deepEqual([home.clock.hasPassed(end), home.clock.doubt().code], [true, "clock-behind"]);
  // Here it was the first clock that was wrong, and the cloud says so as soon as a lock is in use.
  await home.lock();
  await until(() => home.clock.doubt() === null);
  assert.equal(home.clock.hasPassed(end), false);
});

Deno.test("an answer of the cloud shows a clock that is ahead", async () => {
  await using world = await createWorld();
  using _ahead = shiftClock(12 * DAY_MS);
  await (await world.home.cloud()).locks.list();
  const [problem, ...others] = await world.home.problems();
  assert.deepEqual([problem.code, problem.serial, others], ["clock-ahead", null, []]);
  assert.match(`${problem.cause} ${problem.cure}`, /12 days ahead of the Tedee cloud's time.*timedatectl/);
});
