import * as fc from "fast-check";
import { CloudError } from "../../cloud/mod.ts";
import { assert } from "../support/assert.ts";
import { account, canned } from "./support.ts";

const DAY_MS = 86_400_000;
const publicKey = new Uint8Array(65).fill(4);
const lastBody = (it) => JSON.parse(it.sim.requests.findLast(({ body }) => body).body);

Deno.test("enrolment: register, certificate, signed time, revoked list, remove", async () => {
  await using it = await account();
  const { cloud, sim, lock } = it;
  const id = await cloud.mobiles.register({ name: "Gateway", publicKey });
  assert.deepEqual(lastBody(it), { name: "Gateway", operatingSystem: 3, publicKey: publicKey.toBase64() });
  assert.deepEqual(await cloud.mobiles.list(), [await cloud.mobiles.get(id)]);

  const issued = await cloud.certificates.get(id, lock.id);
  assert.equal(sim.authority.check(issued.certificate, lock.serial).expiresAt, issued.expiresAt.getTime());
  assert.deepEqual([issued.devicePublicKey, issued.mobilePublicKey], [lock.publicKey, publicKey]);
  const { datetime, signature } = await cloud.signedTime();
  assert.ok(sim.authority.checkTime(datetime, signature));

  const { version: knownVersion } = await cloud.certificates.revoked(lock.id);
  assert.equal(await cloud.certificates.revoked(lock.id, { knownVersion }), null);
  await cloud.mobiles.delete(id);
  await assert.rejects(cloud.mobiles.get(id), { code: "not-found" });
  assert.equal((await cloud.certificates.revoked(lock.id, { knownVersion })).certificates.length, 1);
});

Deno.test("each call names the very scope that lets it through", async () => {
  await using it = await account();
  const { id } = it.lock;
  const key = { name: "k", scopes: ["Device.Read"], validTo: new Date(Date.now() + DAY_MS) };
  const calls = [
    (cloud) => cloud.locks.list(),
    (cloud) => cloud.locks.syncAll({ ids: [id] }),
    (cloud) => cloud.devices.list(),
    (cloud) => cloud.signedTime(),
    (cloud) => cloud.mobiles.list(),
    (cloud) => cloud.mobiles.register({ name: "m", publicKey }),
    (cloud) => cloud.certificates.revoked(id),
    (cloud) => cloud.activity(id).next(),
    (cloud) => cloud.personalKeys.list(),
    (cloud) => cloud.personalKeys.create(key),
    (cloud) => cloud.pins.list(id),
    (cloud) => cloud.pins.create(id, { alias: "a", pin: "90210" }),
    (cloud) => cloud.shares.list(id),
    (cloud) => cloud.shares.create(id, { userEmail: "a@example.com", accessLevel: "guest" }),
  ];
  const withScopes = (scopes) => it.client({ personalKey: it.sim.addKey(scopes) });
  for (const call of calls) {
    const { code, message } = await call(withScopes([])).catch((error) => error);
    assert.equal(code, "forbidden");
    await call(withScopes([/scope ([\w.]+)/.exec(message)[1]]));
  }
});

Deno.test("an id cannot change the path", async () => {
  await using it = await account();
  for (const id of ["", "..", "../lock/1", "a?b", "a#b", undefined]) {
    await assert.rejects(it.cloud.mobiles.delete(id), { code: "invalid" });
  }
  for (const id of [NaN, -1, 1.5, "1/operation"]) await assert.rejects(it.cloud.locks.unlock(id), { code: "invalid" });
  assert.deepEqual(it.sim.requests, []);
});

Deno.test("locks are read leniently, and what is not known is null", async () => {
  const state = { state: 6, batteryLevel: 255, doorState: 1, stateChangeResult: 1 };
  const locks = await canned([
    { id: 1, serialNumber: "a", deviceState: null, isConnected: null, accessLevel: 3, novel: true },
    { name: "no id" },
    null,
    { id: "2", serialNumber: "b", name: null, created: "soon", softwareVersions: {}, lockProperties: state },
    { id: 3, serialNumber: "c", isConnected: false, deviceState: state },
  ]).locks.list();
  assert.deepEqual(locks.map(({ id, accessLevel, deviceState }) => [id, accessLevel, deviceState]), [
    [1, "none", null],
    [2, null, { state: 6, jammed: true, door: null, batteryLevel: null, isCharging: false, changedAt: null }],
    [3, null, null],
  ]);
  await assert.rejects(canned([{ name: "nothing usable" }]).locks.list(), { code: "bad-reply" });
});

Deno.test("any JSON gives a result or a CloudError", async () => {
  const keys = fc.constantFrom("id", "serialNumber", "deviceState", "state", "date", "locks", "pins", "certificate");
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.jsonValue({ maxDepth: 0 }),
      fc.array(tie("value")),
      fc.dictionary(keys, tie("value")),
    ),
  }));
  await fc.assert(
    fc.asyncProperty(value, async (result) => {
      const cloud = canned(result);
      const { locks, devices, pins, shares, certificates } = cloud;
      const calls = [
        locks.list(),
        locks.sync(1),
        devices.list(),
        pins.list(1),
        shares.list(1),
        certificates.get("m", 1),
      ];
      for (const { reason } of await Promise.allSettled([...calls, cloud.activity(1).next()])) {
        assert.ok(reason === undefined || (reason instanceof CloudError && reason.code === "bad-reply"), reason);
      }
    }),
    { seed: 4, numRuns: 100 },
  );
});

Deno.test("personal keys: create, use, update, delete", async () => {
  await using it = await account();
  const { personalKeys } = it.cloud;
  const input = { name: "Gateway", scopes: ["Device.Read"], validTo: new Date(Date.now() + DAY_MS) };
  const { id, key } = await personalKeys.create(input);
  assert.deepEqual((await personalKeys.list()).at(-1), { id, prefix: key.slice(0, 6), ...input });
  const client = it.client({ personalKey: key });
  await client.locks.list();
  await personalKeys.update(id, { ...input, scopes: ["Mobile.Read"] });
  await assert.rejects(client.locks.list(), { code: "forbidden" });
  await personalKeys.delete(id);
  await assert.rejects(client.locks.list(), { code: "unauthorized" });

  const farOff = new Date(Date.now() + 1830 * DAY_MS);
  for (
    const bad of [{ scopes: [] }, { scopes: ["All"] }, { name: " " }, { validTo: new Date(0) }, { validTo: farOff }]
  ) {
    await assert.rejects(personalKeys.create({ ...input, ...bad }), { code: "invalid" });
  }
});

Deno.test("PINs: create, read, update, delete", async () => {
  await using it = await account();
  const { cloud: { pins }, lock: { id } } = it;
  const endDate = new Date("2030-01-01T00:00:00Z");
  const pinId = await pins.create(id, { alias: "Cleaner", pin: "00917", weekDays: ["mon", "sun"], endDate });
  assert.deepEqual([lastBody(it).weekDays, lastBody(it).endDate], [65, "2030-01-01T00:00:00.000Z"]);
  const pin = await pins.get(id, pinId);
  assert.deepEqual([pin.pin, pin.weekDays, pin.endDate], ["00917", ["mon", "sun"], endDate]);

  const duplicate = await pins.create(id, { alias: "Twin", pin: "00917" }).catch((error) => error);
  assert.match(duplicate.message, /has this PIN already.*Pin \[hidden\]/);
  const { version } = await pins.list(id);
  assert.equal(await pins.listIfChanged(id, version), null);
  await pins.update(id, pinId, { ...pin, alias: "Gardener" });
  assert.deepEqual((await pins.listIfChanged(id, version)).pins, [{ id: pinId, alias: "Gardener" }]);
  await pins.delete(id, pinId);
  await assert.rejects(pins.get(id, pinId), { code: "not-found" });
  it.sim.faults.noBridge = true;
  await assert.rejects(pins.list(id), { code: "offline" });
});

Deno.test("a bad PIN or schedule is never sent", async () => {
  await using it = await account();
  const create = (input) => it.cloud.pins.create(it.lock.id, { alias: "a", pin: "90210", ...input });
  for (const pin of ["9021", "902109021", "12121", "12345", "87654321", "13579", "9021a", "90210\n", "٩٠٢١٠", 90210]) {
    await assert.rejects(create({ pin }), { code: "invalid" }, String(pin));
  }
  const [early, late] = [new Date(1), new Date(2)];
  const schedules = [{ weekDays: [] }, { startDate: late, endDate: early }, { dayEndTime: late }, {
    endDate: new Date(NaN),
  }];
  for (const schedule of schedules) await assert.rejects(create(schedule), { code: "invalid" });
  assert.deepEqual(it.sim.requests, []);
  for (const pin of ["11223", "12354", "90210902"]) await create({ pin });
});

Deno.test("shares: create, list, update, delete", async () => {
  await using it = await account();
  const { cloud: { shares }, lock: { id } } = it;
  const guest = { userEmail: "guest@example.com", accessLevel: "guest" };
  const shareId = await shares.create(id, guest);
  assert.partialDeepStrictEqual(lastBody(it), { principalType: 0, accessLevel: 0, remoteAccessDisabled: false });
  await assert.rejects(shares.create(id, guest), { code: "refused", message: /Already has access.*1001/ });
  await assert.rejects(shares.create(id, { ...guest, accessLevel: "owner" }), { code: "invalid" });
  await shares.create(id, { groupId: crypto.randomUUID(), accessLevel: "admin" });
  await shares.update(id, shareId, { accessLevel: "admin", remoteAccessDisabled: true });
  const [found, ...others] = await shares.list(id, { text: "guest@" });
  assert.deepEqual([found.id, found.accessLevel, found.remoteAccessDisabled, others], [shareId, "admin", true, []]);
  await shares.delete(id, shareId);
  assert.deepEqual((await shares.list(id)).map(({ principalType }) => principalType), ["group"]);
  assert.equal(await canned({ id: "in-an-envelope", success: true }).shares.create(1, guest), "in-an-envelope");
});
