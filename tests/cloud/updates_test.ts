// An update sends back whatever it was not asked to change, understood or not, or else refuses.
import * as fc from "fast-check";
import { TedeeCloud } from "../../cloud/mod.ts";
import { assert } from "../support/assert.ts";
import { account, canned, envelope, replies } from "./support.ts";

/** A client for a cloud that holds one record, and the bodies that it was sent. */
function holding(record) {
  const written = [];
  const fetch = (url, { method, body }) => {
    if (method === "GET") return Promise.resolve(new Response(envelope(/pin\/\d/.test(url) ? record : [record]).body));
    written.push(JSON.parse(body));
    return Promise.resolve(new Response(null, { status: 204 }));
  };
  return { written, cloud: new TedeeCloud({ personalKey: "key" }, { url: "http://127.0.0.1:1", fetch }) };
}

const HOURS = { dayStartTime: "09:00:00.000Z", dayEndTime: "17:30:00.000Z" };
const GUEST = { accessLevel: 0, remoteAccessDisabled: false };
const KEY = { name: "Old", scopes: ["Device.Read", "Future.Read"], validTo: "2001-01-01T00:00:00.123456" };

Deno.test("daily hours are read with a date or without", async () => {
  for (const dayStartTime of ["09:00:00.000Z", "09:00:00", "09:00", "10:00:00+01:00", "2020-12-14T09:00:00"]) {
    const [share] = await canned([{ id: "s", dayStartTime }]).shares.list(1);
    const pin = await canned({ id: 0, pin: "90210", dayStartTime }).pins.get(1, 0);
    const [{ accessDetails }] = await canned([{ id: 1, accessDetails: { dayStartTime } }]).locks.list();
    for (const read of [share, pin, accessDetails]) {
      assert.deepEqual([read.dayStartTime.toISOString().slice(11), read.unreadable], ["09:00:00.000Z", undefined]);
    }
  }
});

Deno.test("a patch sends back every other field as it came", async () => {
  const value = fc.oneof(fc.constantFrom(null, 0, 255, "09:00:00.000Z", "2030-01-01T00:00:00.123456"), fc.string());
  const name = fc.constantFrom("startDate", "endDate", "dayStartTime", "dayEndTime", "weekDays", "novel");
  const kinds = [
    ["s", GUEST, { remoteAccessDisabled: true }, (cloud, changes) => cloud.shares.patch(1, "s", changes)],
    [0, { alias: "Old", pin: "13579" }, { alias: "New" }, (cloud, changes) => cloud.pins.patch(1, 0, changes)],
    ["k", KEY, { name: "New" }, (cloud, changes) => cloud.personalKeys.patch("k", changes)],
  ];
  await fc.assert(
    fc.asyncProperty(fc.dictionary(name, value), async (others) => {
      for (const [id, fields, changes, patch] of kinds) {
        const { cloud, written } = holding({ id, ...fields, ...others });
        await patch(cloud, changes);
        assert.deepEqual(written, [{ ...fields, ...others, ...changes }]);
      }
    }),
    { seed: 4, numRuns: 50, examples: [[HOURS]] },
  );
});

Deno.test("in a patch, null lifts a limit and undefined does not", async () => {
  const { cloud, written } = holding({ id: "s", ...GUEST, ...HOURS, weekDays: 1, userEmail: "a@example.com" });
  const share = await cloud.shares.patch(1, "s", { weekDays: null, dayStartTime: undefined, accessLevel: undefined });
  assert.deepEqual(written, [{ ...GUEST, ...HOURS, weekDays: null }]);
  assert.deepEqual([share.userEmail, share.dayEndTime.getUTCHours()], ["a@example.com", 17]);
});

Deno.test("a patch that cannot keep the rest is refused", async () => {
  const share = (changes) => (cloud) => cloud.shares.patch(1, "s", changes);
  const cases = [
    [{ id: "s", accessLevel: 0 }, share({ weekDays: ["mon"] }), /remoteAccessDisabled/],
    [{ id: "s", ...GUEST, accessLevel: 7 }, share({ weekDays: ["mon"] }), /guest's or an admin's/],
    [{ id: "s", ...GUEST, novel: 2 ** 60 }, share({ weekDays: ["mon"] }), /too large/],
    [{ id: "s", ...GUEST, ...HOURS }, share({ dayEndTime: null }), /both/],
    [{ id: "s", ...GUEST, startDate: "2030-01-01T00:00:00" }, share({ endDate: new Date(1) }), /end after/],
    [{ id: "s", ...GUEST }, share({}), /nothing to change/],
    [{ id: "other", ...GUEST }, share({ weekDays: null }), /no such share/],
    [{ id: 0, alias: "a", pin: "*****" }, (cloud) => cloud.pins.patch(1, 0, { alias: "b" }), /digits/],
    [{ id: "k", ...KEY, scopes: null }, (cloud) => cloud.personalKeys.patch("k", { name: "b" }), /scopes/],
  ];
  for (const [record, patch, message] of cases) {
    const { cloud, written } = holding(record);
    await assert.rejects(patch(cloud), { name: "CloudError", message });
    assert.deepEqual(written, []);
  }
});

Deno.test("replacing a share with what was read keeps its hours, and refuses to lift what was not understood", async () => {
  const { cloud, written } = holding({ id: "s", ...GUEST, ...HOURS });
  await cloud.shares.update(1, "s", (await cloud.shares.list(1))[0]);
  assert.match(written[0].dayEndTime, /T17:30:00/);
  for (const odd of [{ endDate: "soon" }, { weekDays: 129 }, { remoteAccessDisabled: "true" }]) {
    const [share] = await holding({ id: "s", ...GUEST, ...odd }).cloud.shares.list(1);
    assert.deepEqual(share.unreadable, Object.keys(odd));
    await assert.rejects(cloud.shares.update(1, "s", share), { code: "invalid", message: /patch/ });
  }
});

Deno.test("a lock's settings are stored at once, and applied by its Bridge", async () => {
  await using it = await account();
  const { cloud: { locks }, lock } = it;
  const before = lock.settings;
  it.sim.faults.disconnected = true;
  const stored = await locks.update(lock.id, { name: "Porch", deviceSettings: { autoLockEnabled: true } });
  assert.deepEqual(JSON.parse(it.sent(/PATCH/)[0].body), {
    id: lock.id,
    revision: 1,
    name: "Porch",
    deviceSettings: { autoLockEnabled: true },
  });
  const waiting = await locks.get(lock.id);
  assert.deepEqual([waiting.name, waiting.settingsPending, lock.settings], ["Porch", true, before]);
  it.sim.faults = {};
  assert.equal((await locks.get(lock.id)).settingsPending, false);
  assert.deepEqual(lock.settings, { ...before, autoLock: true, revision: stored.targetDeviceRevision });

  it.sim.faults.intercept = replies(/GET/, envelope({ revision: 1 }));
  await assert.rejects(locks.update(lock.id, { name: "Late" }), { code: "refused", message: /Somebody else/ });
});

Deno.test("bad settings, and erasing the calibration unasked, are never sent", async () => {
  await using it = await account();
  const bad = [
    {},
    { pullSpringEnabled: false },
    { autoLockDelay: 0 },
    { autoLockEnabled: null },
    { openDoorAlertThreshold: 59 },
    { toString: true },
  ];
  for (const deviceSettings of bad) {
    await assert.rejects(it.cloud.locks.update(it.lock.id, { deviceSettings }), { code: "invalid" });
  }
  assert.deepEqual(it.sim.requests, []);
});

Deno.test("every way to read a lock asks for its accessories", async () => {
  await using it = await account();
  it.sim.accessories.push({ id: 7, lockId: it.lock.id, type: 10 });
  const { locks, devices } = it.cloud;
  for (const lock of [(await locks.list())[0], await locks.get(it.lock.id), (await devices.list()).locks[0]]) {
    assert.deepEqual(lock.accessories, [{ id: 7, deviceType: 10 }]);
  }
});

Deno.test("a keypad's battery is read wherever it stands, and a lock out of reach has none", async () => {
  const asleep = { id: 1, isConnected: false, deviceState: { batteryLevel: 40 } };
  const { locks, keypads } = await canned({ locks: [asleep], keypads: [asleep, { id: 2, batteryLevel: 50 }] }).devices
    .list();
  assert.deepEqual([...locks, ...keypads].map(({ batteryLevel }) => batteryLevel), [null, 40, 50]);
});
