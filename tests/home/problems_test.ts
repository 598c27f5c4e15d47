import { openHome } from "../../home/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { DAY_MS } from "./support.ts";

const codes = async (home) => (await home.problems()).map(({ code }) => code);

async function enrolledFor(days) {
  const world = await createWorld({ enrol: false });
  world.cloud.certificateLifeMs = days * DAY_MS;
  await world.home.setup();
  world.cloud.certificateLifeMs = 10 * DAY_MS;
  return world;
}

Deno.test("a key that was only in setup's environment is a problem at once, until one is stored", async () => {
  await using world = await createWorld();
  assert.deepEqual(await codes(world.home), []);
  await using gateway = await openHome({ env: { ...world.env, LATCHKEY_PERSONAL_KEY: "" } });
  const [{ code, cause, cure }] = await gateway.problems();
  assert.deepEqual([code, cause.includes(gateway.find().certificateExpiresAt)], ["no-credential", true]);
  assert.match(cure, /latchkey setup --ask/);
  await world.home.setup({ personalKey: world.cloud.personalKey });
  assert.deepEqual(await codes(gateway), []);
});

for (const [days, code] of [[4, "renewal-failing"], [1, "certificate-ending"], [-1, "certificate-expired"]]) {
  Deno.test(`a refused key with ${days} days left is ${code}, until any process renews`, async () => {
    await using world = await enrolledFor(days);
    world.cloud.faults.intercept = () => ({ status: 401 });
    await world.home.lock();
    await until(() => world.warnings.length > 0);
    const [problem, ...others] = await world.home.problems();
    assert.deepEqual([problem.code, problem.serial, others], [code, world.lock.serial, []]);
    assert.match(`${problem.cause} ${problem.cure}`, /"Front door" expire.* not renewed.*setup --ask/);
    world.cloud.faults.intercept = undefined;
    assert.equal((await world.cli(["setup"])).code, 0);
    assert.deepEqual(await codes(world.home), []);
  });
}

Deno.test("a file that is damaged or removed under a running process is a problem, not an error", async () => {
  await using world = await createWorld();
  const file = `${world.home.path}/home.db`;
  const content = Deno.readFileSync(file);
  Deno.writeTextFileSync(file, "not SQLite at all ".repeat(100));
  assert.deepEqual(await codes(world.home), ["disk-damaged"]);
  Deno.removeSync(file);
  assert.match((await world.home.problems())[0].cause, /has been removed/);
  Deno.writeFileSync(file, content);
  assert.deepEqual(await codes(world.home), []);
});
