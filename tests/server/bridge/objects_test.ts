import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { assertError, FRONT, ID, stamp, startBridge } from "./support.ts";

Deno.test("a lock has every member of the Bridge's, with flags as numbers", async () => {
  const settings = { revision: 7, autoLock: true, autoLockDelay: 45, pullDuration: 4, buttonLock: false };
  await using site = await startBridge({ locks: [{ door: 3, rssi: -71, settings }] });
  await until(async () => (await site.json("GET", `/lock/${ID}`)).doorState === 3);
  assert.deepEqual(await site.json("GET", "/lock"), [{
    id: ID,
    type: 2,
    name: "Front door",
    serialNumber: FRONT,
    isConnected: 1,
    rssi: -71,
    deviceRevision: 7,
    version: "2.4.23523",
    state: 6,
    jammed: 0,
    doorState: 3,
    batteryLevel: 83,
    isCharging: 0,
    deviceSettings: {
      autoLockEnabled: 1,
      autoLockDelay: 45,
      autoLockImplicitEnabled: 0,
      autoLockImplicitDelay: 5,
      pullSpringEnabled: 1,
      pullSpringDuration: 4,
      autoPullSpringEnabled: 0,
      postponedLockEnabled: 0,
      postponedLockDelay: 5,
      buttonLockEnabled: 0,
      buttonUnlockEnabled: 1,
    },
  }]);
});

Deno.test("a lock that was never reached is unknown, and its battery is not shown as low", async () => {
  await using site = await startBridge({ locks: [{ faults: { away: true } }] });
  const lock = await site.json("GET", `/lock/${ID}`);
  assert.deepEqual([lock.isConnected, lock.state, lock.batteryLevel, lock.deviceRevision], [0, 9, 255, 0]);
  assert.ok(!("deviceSettings" in lock));
});

Deno.test("the serial and the settings outlast a restart with the lock away", async () => {
  await using site = await startBridge();
  const [bridge, lock] = [await site.json("GET", "/bridge"), await site.json("GET", `/lock/${ID}`)];
  assert.match(bridge.serialNumber, /^\d{4}01\d\d-\d{6}$/);
  assert.match(bridge.currentTime, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
  await site.sendAway();
  await site.restart();
  assert.equal((await site.json("GET", "/bridge")).serialNumber, bridge.serialNumber);
  const { state, deviceSettings } = await site.json("GET", `/lock/${ID}`);
  assert.deepEqual([state, deviceSettings], [9, lock.deviceSettings]);
});

Deno.test("replies carry the Bridge's headers, also under /:80", async () => {
  await using site = await startBridge({ locks: [{ name: "Tür" }] });
  const response = await site.get("/:80/v1.0/lock", { as: { api_token: stamp(site.secret) } });
  const { headers } = response;
  assert.deepEqual([response.status, headers.get("server")], [200, "Tedee"]);
  assert.equal(Number(headers.get("content-length")), (await response.bytes()).length);
  assert.ok(Date.parse(headers.get("date")));
  const moved = await site.call("POST", `/lock/${ID}/lock`);
  assert.deepEqual([moved.status, moved.headers.get("content-type")], [204, "application/json"]);
});

Deno.test("what does not exist is a 404, and a large body a 413", async () => {
  await using site = await startBridge();
  for (const id of ["1", "35800.0", "0x8bd8", "-1", "%ff", FRONT]) {
    await assertError(site.call("GET", `/lock/${id}`), 404, "Device not found");
    await assertError(site.call("POST", `/lock/${id}/unlock`), 404, "Device not found");
  }
  for (const path of ["/Lock", `/lock/${ID}/unlock`, "/"]) await assertError(site.call("GET", path), 404, "Not found");
  assert.equal(await site.command("unlock", { body: " ".repeat(65_537) }), 413);
  assert.deepEqual(site.lock.moves, []);
});
