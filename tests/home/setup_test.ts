import { openHome } from "../../home/mod.ts";
import { SimLock } from "../../sim/mod.ts";
import { assert } from "../support/assert.ts";
import { createWorld } from "../support/world.ts";

const names = (locks) => locks.map(({ name }) => name);
const isCertificate = ({ path }) => path.includes("getformobile");

Deno.test("setup again registers nothing, picks up a new lock and drops a removed one", async () => {
  await using world = await createWorld({ locks: [{}, {}] });
  const { authority } = world.lock;
  world.locks.splice(1, 1, new SimLock({ authority, id: 7, serial: "24310217-000007", name: "Attic" }));
  const { registered, locks } = await world.home.setup();
  assert.deepEqual([registered, names(locks), world.cloud.mobiles.length], [false, ["Attic", "Front door"], 1]);
});

Deno.test("two setups at once register one device", async () => {
  await using world = await createWorld({ enrol: false });
  await using other = await openHome({ env: world.env });
  await Promise.all([world.home.setup(), other.setup()]);
  assert.equal(world.cloud.mobiles.length, 1);
});

Deno.test("a missing scope is named; nothing is half-written, and the next setup registers no second device", async () => {
  await using world = await createWorld({ enrol: false });
  const scopes = ["Device.Read", "Mobile.ReadWrite", "DeviceCertificate.Operate"];
  for (const missing of scopes) {
    const personalKey = world.cloud.addKey(scopes.filter((scope) => scope !== missing));
    await assert.rejects(world.home.setup({ personalKey }), { code: "forbidden", message: new RegExp(missing) });
    assert.deepEqual(world.home.locks(), []);
  }
  await world.home.setup({ personalKey: world.cloud.addKey(scopes) });
  assert.deepEqual([world.home.locks().length, world.cloud.mobiles.length], [1, 1]);
});

Deno.test("a registration whose reply was lost is found again", async () => {
  await using world = await createWorld({ enrol: false });
  world.cloud.faults.intercept = ({ method, body }) => {
    if (method !== "POST") return;
    const { name, publicKey } = JSON.parse(body);
    world.cloud.mobiles.push({
      id: crypto.randomUUID(),
      name,
      operatingSystem: 3,
      publicKey: Uint8Array.fromBase64(publicKey),
    });
    return { status: 502 };
  };
  await assert.rejects(world.home.setup(), { code: "server" });
  assert.equal((await world.home.setup()).registered, false);
  assert.equal(world.cloud.mobiles.length, 1);
});

Deno.test("a device that was removed from the account is registered again, with the same key", async () => {
  await using world = await createWorld();
  const [before] = world.cloud.mobiles.splice(0);
  assert.equal((await world.home.setup()).registered, true);
  assert.deepEqual(world.cloud.mobiles.map(({ publicKey }) => publicKey), [before.publicKey]);
});

Deno.test("a lock that is refused is left out and named; a bad reply for one changes nothing at all", async () => {
  await using world = await createWorld({ locks: [{}, {}], enrol: false });
  const forSecond = (reply) => (request) =>
    isCertificate(request) && request.query.get("deviceId") === "35801" ? reply : undefined;
  world.cloud.faults.intercept = forSecond({ status: 403 });
  const { locks, skipped } = await world.home.setup();
  assert.deepEqual([names(locks), names(skipped)], [["Front door"], ["Back door"]]);
  world.lock.name = "Renamed";
  world.cloud.faults.intercept = forSecond({ status: 200 });
  await assert.rejects(world.home.setup(), { code: "bad-reply" });
  assert.deepEqual(world.home.locks(), locks);
});

Deno.test("an account with no lock registers nothing", async () => {
  await using world = await createWorld({ locks: [], enrol: false });
  await assert.rejects(world.home.setup(), { code: "not-set-up" });
  assert.deepEqual(world.cloud.mobiles, []);
});

Deno.test("the key from the environment is not stored; a given one is, until forget wipes it from the file", async () => {
  await using world = await createWorld();
  const file = async () => (await Deno.readFile(`${world.home.path}/home.db`)).toHex();
  const hexOf = (text) => new TextEncoder().encode(text).toHex();
  assert(!(await file()).includes(hexOf(world.cloud.personalKey)));
  await world.home.setup({ personalKey: world.cloud.personalKey });
  const secrets = [hexOf(world.cloud.personalKey), world.home.exportDeviceKey().toHex()];
  for (const secret of secrets) assert((await file()).includes(secret));
  await world.home.forget();
  for (const secret of secrets) assert(!(await file()).includes(secret));
  assert.deepEqual([world.cloud.mobiles, world.home.locks(), world.home.mobileId], [[], [], null]);
});

Deno.test("forget erases nothing while the cloud cannot remove the device, unless it is local", async () => {
  await using world = await createWorld();
  world.cloud.faults.down = true;
  await assert.rejects(world.home.forget(), { code: "unreachable" });
  assert.equal(world.home.locks().length, 1);
  await world.home.forget({ local: true });
  assert.deepEqual([world.home.locks().length, world.cloud.mobiles.length], [0, 1]);
});

Deno.test("a lock is found by name in any case, serial with or without the dash, or id; a doubt lists the choices", async () => {
  await using world = await createWorld({ locks: [{ name: "Haustür" }, { name: "Shed" }, { name: "shed" }] });
  for (const query of ["HAUSTÜR", " haustu\u0308r ", "24310217-004711", "24310217004711", "35800"]) {
    assert.equal(world.home.find(query).id, 35800);
  }
  assert.throws(() => world.home.find("Haus"), {
    code: "no-such-lock",
    message: /"Haustür" \(24310217-004711\), "Shed"/,
  });
  assert.throws(() => world.home.find("SHED"), { message: /More than one.*004712.*004713/ });
  assert.throws(() => world.home.find(), { message: /Say which lock/ });
});

Deno.test("an empty name, as from an unset shell variable, is not the only lock", async () => {
  await using world = await createWorld();
  await assert.rejects(world.home.lock(""), { code: "no-such-lock" });
});

Deno.test("a lock that is left out no longer opens, though it had a certificate", async () => {
  await using world = await createWorld({ locks: [{}, {}] });
  world.cloud.faults.intercept = (request) =>
    isCertificate(request) && request.query.get("deviceId") === "35801" ? { status: 403 } : undefined;
  assert.match((await world.cli(["setup"])).stderr, /"Back door" was left out/);
  assert.deepEqual([(await world.cli(["unlock", "Back door"])).code, world.locks[1].moves], [2, []]);
});
