import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

const NO_KEY = { LATCHKEY_PERSONAL_KEY: undefined };

Deno.test("on a terminal, setup says where to make a key, asks without echo, and keeps it for next time", async () => {
  await using world = await createWorld({ enrol: false });
  const first = await world.cli(["setup"], { env: NO_KEY, answers: [` "${world.cloud.personalKey}" `] });
  assert.match(first.stderr, /portal\.tedee\.com[^]*Device\.Read, Mobile\.ReadWrite and DeviceCertificate\.Operate/);
  assert.deepEqual([first.code, first.questions.map(({ secret }) => secret)], [0, [true]]);
  assert.match(first.stdout, /Front door +24310217-004711 +35800 +10\.0 days left/);
  assert.match((await world.cli(["setup"], { env: NO_KEY })).stdout, /up to date/);
});

Deno.test("with no terminal and no key, setup says what to set, and asks nothing", async () => {
  await using world = await createWorld({ enrol: false });
  const { code, stderr } = await world.cli(["setup"], { env: NO_KEY });
  assert.equal(code, 3);
  assert.match(stderr, /portal\.tedee\.com[^]*LATCHKEY_PERSONAL_KEY/);
});

Deno.test("a key that the cloud refuses is neither stored nor shown", async () => {
  await using world = await createWorld({ enrol: false });
  const { code, stderr } = await world.cli(["setup"], { env: NO_KEY, answers: ["wrong.secret"] });
  assert.deepEqual([code, stderr.includes("wrong.secret")], [3, false]);
  assert.match((await world.cli(["setup"], { env: NO_KEY })).stderr, /no credential/);
});

Deno.test("forget asks on a terminal, and names the way round a cloud that is down", async () => {
  await using world = await createWorld();
  assert.deepEqual([(await world.cli(["forget"], { answers: [""] })).code, world.home.locks().length], [1, 1]);
  world.cloud.faults.down = true;
  assert.match((await world.cli(["forget"])).stderr, /Nothing was erased.*--local/);
  world.cloud.faults.down = false;
  assert.equal((await world.cli(["forget"], { answers: ["y"] })).code, 0);
  assert.deepEqual([world.cloud.mobiles, (await world.cli(["locks", "--json"])).stdout], [[], "[]\n"]);
});
