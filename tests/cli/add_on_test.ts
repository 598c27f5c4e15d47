import { addToken } from "../../server/mod.ts";
import { KEY, startProxy } from "../esphome/support.ts";
import { bearer, FRONT } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { ANNA, BEN, startSupervisor } from "../support/supervisor.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { serveHere } from "./support.ts";

const UNLOCK = `/api/locks/${FRONT}/unlock`;
const POST = { method: "POST" };

async function install(stack, options = {}) {
  const world = stack.use(await createWorld(options));
  const supervisor = stack.use(await startSupervisor(world.folder));
  const envWith = (env) => ({ ...supervisor.env, LATCHKEY_PERSONAL_KEY: undefined, ...env });
  async function start(configuration, { env, ...rest } = {}) {
    supervisor.configure(configuration);
    const addOn = await serveHere(world, ["--port", "0", "--json"], { env: envWith(env), ...rest });
    supervisor.addOnUrl = JSON.parse(addOn.output.stdout).ingressUrl;
    return addOn;
  }
  const page = async () => await (await supervisor.fetch("/")).text();
  const json = async (path, init) => await (await supervisor.fetch(path, init)).json();
  return { world, supervisor, start, page, json, envWith };
}

Deno.test("the page says what is missing, a pasted key enrols and is kept, and a cloud that is away is retried", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, start, page } = await install(stack, { enrol: false });
  for (const [key, trouble] of [["", /has no personal key/], ["wrong.key", /Tedee refuses the personal key/]]) {
    await using addOn = await start({ personal_key: key, owners: [ANNA.id] });
    await until(async () => trouble.test(await page()));
    assert.match(addOn.output.stderr, trouble);
    assert.doesNotMatch(addOn.output.stderr, /wrong\.key|`latchkey /);
  }
  world.cloud.faults.intercept = () => ({ status: 500, body: {} });
  {
    await using addOn = await start({ personal_key: ` "${world.cloud.personalKey}"\n`, owners: [ANNA.id] });
    await until(async () => /keeps trying/.test(await page()));
    world.cloud.faults = {};
    await until(() => addOn.output.stderr.includes('"Enrolled"'));
    assert.doesNotMatch(await page(), /There is no lock yet/);
    assert.ok(!addOn.output.stderr.includes(world.cloud.personalKey));
  }
  await using cleared = await start({ personal_key: "" });
  await until(() => cleared.output.stderr.includes('"Enrolled"'));
  assert.equal(world.cloud.mobiles.length, 1);
});

Deno.test("only listed users have rights, and only owners manage people", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, supervisor, start, page, json } = await install(stack);
  {
    await using _addOn = await start({ owners: [ANNA.id] });
    // A name gives nothing, and nor does an id that came twice.
    for (const user of [BEN, { ...ANNA, id: BEN.id }, { ...BEN, id: `${ANNA.id}, ${BEN.id}` }, undefined]) {
      supervisor.user = user;
      assert.equal((await json(UNLOCK, POST)).code, "forbidden");
      assert.equal((await json("/api/locks")).code, "forbidden");
      assert.match(await page(), /you have no rights here yet|did not say who you are/);
    }
    supervisor.user = BEN;
    assert.match(await page(), new RegExp(`&lt;i&gt;Ben&lt;/i&gt;[^]*<code>${BEN.id}</code>`));
    assert.deepEqual(world.lock.moves, []);
  }
  await using _addOn = await start({ owners: [ANNA.id], residents: [` ${BEN.id} `] });
  assert.deepEqual((await json("/api/session")).actions, ["read", "lock", "unlock", "open"]);
  assert.equal((await json("/api/people")).code, "forbidden");
  supervisor.user = ANNA;
  assert.deepEqual(await json("/api/people"), []);
  assert.equal((await json(UNLOCK, { ...POST, headers: { origin: "http://other.test" } })).code, "cross-site");
  assert.equal((await json(UNLOCK, POST)).state, "unlocked");
  assert.deepEqual(world.lock.moves, ["unlock"]);
  await until(async () => (await json(`/api/locks/${FRONT}/history`)).some(({ by }) => by === "ha:Anna Żak"));
});

Deno.test("the Supervisor's headers count only on their own port, and only from its address", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, start, json } = await install(stack);
  {
    await using addOn = await start({ owners: [ANNA.id] });
    assert.equal((await json("/api/session")).name, "ha:Anna Żak");
    const direct = await fetch(addOn.url + UNLOCK, { ...POST, headers: { "x-remote-user-id": ANNA.id } });
    assert.equal((await direct.json()).code, "unauthorized");
    const page = await fetch(addOn.url);
    assert.equal(page.headers.get("x-frame-options"), "DENY");
    await page.body.cancel();
  }
  await using _addOn = await start({ owners: [ANNA.id] }, { env: { LATCHKEY_SUPERVISOR_ADDRESS: "127.0.0.2" } });
  const headers = { ...bearer(addToken(world.home, "owner", { actions: ["unlock"] })), "x-forwarded-for": "127.0.0.2" };
  assert.match((await json(UNLOCK, { ...POST, headers })).detail, /for Home Assistant alone/);
  assert.deepEqual(world.lock.moves, []);
});

Deno.test("an invitation leads to the guests' address, and never through ingress", async () => {
  await using stack = new AsyncDisposableStack();
  const { supervisor, start, json } = await install(stack);
  const invite = () =>
    json("/api/invitations", { ...POST, body: JSON.stringify({ name: "Cleo", url: supervisor.url }) });
  {
    await using _addOn = await start({ owners: [ANNA.id] });
    assert.match((await invite()).detail, /Set the guests' address/);
  }
  await using _addOn = await start({ owners: [ANNA.id], public_url: "https://door.test" });
  assert.match((await invite()).link, /^https:\/\/door\.test\/#invite=lki_/);
});

Deno.test("it reaches the lock through a proxy", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, start, json } = await install(stack);
  const { env } = await startProxy(world.radio, stack, { key: KEY });
  const proxy = env.LATCHKEY_RADIO.replace("esphome://", "");
  await using _addOn = await start({ owners: [ANNA.id], proxy, proxy_key: KEY }, { radio: undefined });
  assert.equal((await json(UNLOCK, POST)).state, "unlocked");
});

Deno.test("options that cannot work are refused by name, and no address is assumed", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, supervisor, envWith } = await install(stack);
  for (
    const [options, env, message] of [
      [{ owners: ["hunter2"] }, {}, /owners takes user IDs/],
      [{ mqtt_allow: undefined }, {}, /mqtt_allow is missing/],
      [{ proxy: "127.0.0.1:1", proxy_key: "hunter2" }, {}, /44 characters/],
      [{ public_url: "hunter2" }, {}, /public_url takes the page's address/],
      [{ mqtt: "hunter2" }, {}, /mqtt takes mqtt:/],
      [{}, { LATCHKEY_SUPERVISOR_URL: "" }, /LATCHKEY_SUPERVISOR_URL is not set/],
      [{}, { LATCHKEY_SUPERVISOR_ADDRESS: "" }, /LATCHKEY_SUPERVISOR_ADDRESS is not set/],
    ]
  ) {
    supervisor.configure(options);
    const { code, stderr } = await world.cli(["serve", "--port", "0"], { env: envWith(env) });
    assert.ok(code !== 0 && !stderr.includes("hunter2"), stderr);
    assert.match(stderr, message);
  }
});
