// The command line through proxies on loopback. No test here is given a radio of its own, unless it says so.
import { createServer } from "node:net";
import { openHome } from "../../home/mod.ts";
import { SimRadio } from "../../sim/mod.ts";
import { KEY, OTHER_KEY, startProxy } from "../esphome/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";

const SUBSCRIBE = 66;
const subscriptions = (proxy) => proxy.requests.filter((id) => id === SUBSCRIBE).length;

async function site(stack, locks = [{}]) {
  const world = stack.use(await createWorld({ locks }));
  const cli = (args, options) => world.cli(args, { radio: undefined, ...options });
  const json = async (args, options) => JSON.parse((await cli([...args, "--json"], options)).stdout);
  const proxyFor = (locks, options) => startProxy(stack.use(new SimRadio(locks, { advertMs: 5 })), stack, options);
  return { world, cli, json, proxyFor };
}

for (const options of [{ key: KEY }, { firmware: "2024.10", passive: true }]) {
  Deno.test(`LATCHKEY_RADIO takes the commands through a proxy: ${Object.keys(options)}`, async () => {
    await using stack = new AsyncDisposableStack();
    const { world, cli, proxyFor } = await site(stack);
    const { env, proxy } = await proxyFor(world.locks, options);
    const { stdout, stderr } = await cli(["unlock", "--verbose"], { env });
    assert.equal(stdout, "Front door: unlocked\n");
    assert.deepEqual([/with ESPHome 202/.test(stderr), stderr.includes(KEY)], [true, false]);
    assert.equal((await cli(["lock"], { env })).stdout, "Front door: locked\n");
    assert.deepEqual(world.lock.moves, ["unlock", "lock"]);
    await until(() => proxy.clients + world.lock.links === 0);
  });
}

Deno.test("a fault of the proxy or its settings ends a command with its cure, and shows no key", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, cli, proxyFor } = await site(stack);
  for (
    const [options, variables, message] of [
      [{ key: KEY }, { LATCHKEY_ESPHOME_KEY: OTHER_KEY }, /has another key.*LATCHKEY_ESPHOME_KEY/],
      [{ key: KEY }, { LATCHKEY_ESPHOME_KEY: "" }, /needs a key/],
      [{ key: KEY }, { LATCHKEY_ESPHOME_KEY: KEY.slice(4) }, /44 characters of base64/],
      [{}, { LATCHKEY_ESPHOME_KEY: KEY }, /has no encryption/],
      [{ features: 33 }, {}, /only listens.*active: true/],
      [{}, { LATCHKEY_RADIO: `esphome://${KEY}@127.0.0.1` }, /esphome:\/\/HOST:PORT/],
    ]
  ) {
    const env = { ...(await proxyFor(world.locks, options)).env, ...variables };
    for (const command of ["unlock", "scan"]) {
      const { code, stderr } = await cli([command, "--verbose"], { env });
      assert.match(stderr, message);
      assert.deepEqual([code, stderr.includes(KEY.slice(4, 40))], [4, false]);
    }
  }
  assert.equal(world.lock.counts.links, 0);
});

Deno.test("scan and doctor do not take a proxy that stays silent for one that hears nothing", async () => {
  await using stack = new AsyncDisposableStack();
  const { cli } = await site(stack);
  const server = createServer((socket) => setTimeout(() => socket.destroy(), 2500));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  stack.defer(() => new Promise((resolve) => server.close(resolve)));
  const env = { LATCHKEY_RADIO: `esphome://127.0.0.1:${server.address().port}` };
  const [scan, doctor] = await Promise.all([cli(["scan", "--seconds", "0.1"], { env }), cli(["doctor"], { env })]);
  assert.deepEqual([scan.code, doctor.code], [4, 1]);
  assert.match(doctor.stdout, /failed +esphome:.*hung up[^]*skipped +Front door: signal/);
});

Deno.test("radio set, show and clear keep a lock's radio, and its key out of sight", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, cli, json } = await site(stack, [{}, {}]);
  const radios = async () => (await json(["radio"])).map(({ radio, stored, encrypted }) => [radio, stored, encrypted]);
  const holdsKey = () => new TextDecoder().decode(Deno.readFileSync(`${world.home.path}/home.db`)).includes(KEY);
  const proxy = ["esphome://door.local", true, true];

  const set = await cli(["radio", "set", "ESPHome://Door.local:6053/", "front door"], { answers: [`"${KEY}" `] });
  assert.deepEqual([set.questions[0].secret, (set.stdout + set.stderr).includes(KEY)], [true, false]);
  assert.deepEqual(await radios(), [[null, false, null], proxy]);
  await cli(["radio", "set", "esphome://door.local", "Back door"], { env: { LATCHKEY_ESPHOME_KEY: OTHER_KEY } });
  await cli(["setup"]);
  assert.deepEqual([await radios(), holdsKey()], [[proxy, proxy], true]);

  await cli(["radio", "set", "bluez", "Front door"]);
  assert.deepEqual([await radios(), holdsKey()], [[proxy, ["bluez", true, null]], true]);
  await cli(["radio", "clear", "Back door"]);
  assert.deepEqual([(await radios())[0], holdsKey()], [[null, false, null], false]);

  await cli(["radio", "set", "esphome://[::1]:7000", "Back door", "--no-key"]);
  assert.match((await cli(["radio", "show", "Back door"])).stdout, /Back door +\S+ +esphome:\/\/\[::1\]:7000 +no\n$/);
});

Deno.test("radio set refuses what is wrong, stores nothing and repeats no key", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, cli } = await site(stack);
  for (
    const [args, message, stdin] of [
      [["esphome://door.local"], /--key-file.*--no-key/],
      [["esphome://door.local", "--key-file", "-"], /44 characters/, KEY.slice(0, -4)],
      [["esphome://door.local", "--key-file", KEY], /cannot be read/],
      [["esphome://door.local", "--key-file", "-", "--no-key"], /not both/, KEY],
      [["esphome://door.local", KEY], /key is no argument/],
      [[`esphome://door.local?key=${KEY}`, "--no-key"], /no part of the address/],
      [["esphome://door.local:65536", "--no-key"], /HOST:PORT/],
      [["esphome://", "--no-key"], /HOST:PORT/],
      [["door.local"], /esphome:\/\/HOST/],
      [["Front door", "esphome://door.local"], /radio first/],
      [["bluez", "--key-file", "-"], /Only a proxy/, KEY],
    ]
  ) {
    const { code, stderr } = await cli(["radio", "set", ...args], { stdin });
    assert.match(stderr, message);
    assert.deepEqual([code, stderr.includes(KEY.slice(0, 30))], [2, false], args.join(" "));
  }
  assert.equal(world.home.radios.get(world.lock.serial).stored, false);
});

Deno.test("one gateway serves two proxies and its own adapter, and commands beside it take no link", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, cli, json, proxyFor } = await site(stack, [{}, {}, {}, {}]);
  const [front, back, garage, cellar] = world.locks;
  const hall = await proxyFor([front, back], { key: KEY });
  const yard = await proxyFor([garage], { firmware: "2025.5" });
  const radio = stack.use(new SimRadio([cellar], { advertMs: 5 }));
  await cli(["radio", "set", hall.env.LATCHKEY_RADIO, front.name, "--key-file", "-"], { stdin: `${KEY}\r\n` });
  await cli(["radio", "set", hall.env.LATCHKEY_RADIO, back.name]);
  await cli(["radio", "set", yard.env.LATCHKEY_RADIO, garage.name, "--no-key"]);

  const gateway = stack.use(await openHome({ env: world.env, radio }));
  const held = await Promise.all([front, garage, cellar].map(({ serial }) => gateway.lock(serial, { link: "held" })));
  await until(() => held.every(({ status }) => status.connected));

  // The same proxy under another name, and with the key in the environment.
  const env = { ...hall.env, LATCHKEY_RADIO: hall.env.LATCHKEY_RADIO.replace("127.0.0.1", "localhost") };
  const heard = await until(async () => {
    const found = await json(["scan", "--seconds", "0.5"], { radio });
    return found.length > 0 && found;
  });
  assert.deepEqual(heard.map(({ enrolledAs, adapters }) => [enrolledAs, adapters[0].name]), [[
    back.name,
    hall.env.LATCHKEY_RADIO,
  ]]);
  assert.equal((await cli(["scan", "--seconds", "0.1"], { env })).code, 0);
  const { ok, checks } = await json(["doctor"], { radio });
  const resultOf = (name) => checks.find(({ check }) => check === name).result;
  assert.deepEqual([ok, resultOf(hall.env.LATCHKEY_RADIO), resultOf(yard.env.LATCHKEY_RADIO)], [true, "ok", "warning"]);
  for (const { name } of world.locks) assert.equal((await cli(["unlock", name])).stdout, `${name}: unlocked\n`);

  assert.deepEqual([front, garage, cellar].map(({ counts }) => counts.links), [1, 1, 1]);
  assert.deepEqual([subscriptions(hall.proxy), subscriptions(yard.proxy)], [1, 1]);
});

Deno.test("a machine without Bluetooth passes doctor when its locks are behind proxies", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, json, proxyFor } = await site(stack);
  const { env } = await proxyFor(world.locks, { key: KEY });
  world.home.radios.set(world.lock.serial, env.LATCHKEY_RADIO, { key: KEY });
  const { checks } = await json(["doctor"]);
  assert.deepEqual(checks.filter(({ check, result }) => result !== "ok" || check === "bluetooth"), []);
});

Deno.test("a held lock follows a change of its radio at its next link", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, cli, proxyFor } = await site(stack);
  const { env, proxy } = await proxyFor(world.locks);
  const door = stack.use(await world.home.lock(undefined, { link: "held" }));
  await door.refresh();
  await cli(["radio", "set", env.LATCHKEY_RADIO, "--no-key"]);
  world.lock.dropLinks();
  await door.unlock();
  assert.equal(subscriptions(proxy), 1);
});

Deno.test("two commands for two locks on one proxy each move their lock once", async () => {
  await using stack = new AsyncDisposableStack();
  const { world, cli, proxyFor } = await site(stack, [{ moveMs: 20 }, { moveMs: 400 }]);
  const { env } = await proxyFor(world.locks, { key: KEY });
  const results = await Promise.all(world.locks.map(({ name }) => cli(["open", name], { env })));
  assert.deepEqual(results.map(({ code, stderr }) => [code, stderr]), [[0, ""], [0, ""]]);
  assert.deepEqual(world.locks.map(({ pulls }) => pulls), [1, 1]);
});
