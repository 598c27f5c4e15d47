import { HomeClock } from "../../home/clock.ts";
import { Renewals } from "../../home/renewal.ts";
import { assert } from "../support/assert.ts";
import { fakeClock } from "../support/fake_clock.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";

const DAY_MS = 86_400_000;
const daysLeft = (world) => Math.round((Date.parse(world.home.find().certificateExpiresAt) - Date.now()) / DAY_MS);

async function enrolledFor(days) {
  const world = await createWorld({ enrol: false });
  world.cloud.certificateLifeMs = days * DAY_MS;
  await world.home.setup();
  world.cloud.certificateLifeMs = 10 * DAY_MS;
  world.cloud.requests.length = 0;
  return world;
}

Deno.test("a young certificate opens the door without a word to the cloud", async () => {
  await using world = await enrolledFor(6);
  assert.equal((await world.cli(["unlock"])).code, 0);
  assert.deepEqual(world.cloud.requests, []);
});

Deno.test("a certificate that is due is renewed beside the move", async () => {
  await using world = await enrolledFor(4);
  await (await world.home.lock()).unlock();
  await until(() => daysLeft(world) === 10);
  assert.equal(world.home.cloudReachable, true);
});

Deno.test("a cloud that never answers does not hold a move up", async () => {
  await using world = await enrolledFor(4);
  world.cloud.faults.hang = true;
  assert.equal((await (await world.home.lock()).unlock()).state, "unlocked");
  await until(() => world.cloud.requests.length > 0);
  assert.deepEqual([daysLeft(world), world.warnings], [4, []]);
});

Deno.test("an expired certificate is replaced for the move; without the cloud, the error says when it expired", async () => {
  await using world = await enrolledFor(-1);
  world.cloud.faults.down = true;
  const failed = await world.cli(["unlock"]);
  assert.equal(failed.code, 6);
  assert(failed.stderr.includes(`latchkey: The certificate expired at ${world.home.find().certificateExpiresAt}`));
  world.cloud.faults.down = false;
  assert.deepEqual([(await world.cli(["unlock"])).code, daysLeft(world)], [0, 10]);
});

Deno.test("over weeks, renewal comes at half the life, and backs off to hourly while it fails", async () => {
  using clock = fakeClock();
  const start = Date.now();
  const lock = { name: "Door", fetchedAt: start, expiresAt: start + 10 * DAY_MS };
  const [tries, warnings] = [[], []];
  const renewals = new Renewals({ lock: () => lock }, null, (message) => warnings.push(message));
  let cloudIsUp = true;
  renewals.renew = () => {
    tries.push((Date.now() - start) / 60_000);
    if (!cloudIsUp) return Promise.reject(new Error("The cloud is down."));
    return Promise.resolve(Object.assign(lock, { fetchedAt: Date.now(), expiresAt: Date.now() + 10 * DAY_MS }));
  };
  using _watch = renewals.watch("serial");
  await clock.pass(11 * DAY_MS);
  assert.deepEqual(tries.splice(0), [7200, 14_400]);
  cloudIsUp = false;
  await clock.pass(4.1 * DAY_MS);
  assert.deepEqual(tries.map((minute) => minute - 21_600), [0, 1, 3, 7, 15, 31, 63, 123]);
  assert.match(warnings[0], /"Door" expires at 2027-01-10.*cloud is down/);
});

Deno.test("under a clock that is 12 days ahead, with no word on the time, a certificate is fetched only hourly", async () => {
  using clock = fakeClock();
  const fresh = () => ({ name: "Door", fetchedAt: Date.now(), expiresAt: Date.now() - 2 * DAY_MS });
  let [lock, tries] = [fresh(), 0];
  const renewals = new Renewals({ lock: () => lock }, null, assert.fail);
  renewals.renew = () => Promise.resolve([lock, tries] = [fresh(), tries + 1]);
  using _watch = renewals.watch("serial");
  await clock.pass(DAY_MS - 1);
  assert.equal(tries, 24);
});

Deno.test("a wall clock that is set back by weeks does not put a renewal off", async () => {
  using clock = fakeClock();
  const time = new HomeClock(new Map(), undefined);
  const lock = { name: "Door", fetchedAt: time.now(), expiresAt: time.now() + 10 * DAY_MS };
  const renewals = new Renewals({ lock: () => lock }, null, assert.fail, () => time.peek());
  const tries = [];
  renewals.renew = () => Promise.resolve(tries.push(performance.now() / DAY_MS));
  using _watch = renewals.watch("serial");
  clock.stepClock(-30 * DAY_MS);
  await clock.pass(5.01 * DAY_MS);
  assert.deepEqual(tries, [5]);
});
