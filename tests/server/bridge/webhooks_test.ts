import { revokeToken } from "../../../server/mod.ts";
import { assert } from "../../support/assert.ts";
import { until } from "../../support/until.ts";
import { BACK, fakeClock, FRONT, ID, startBridge, startReceiver } from "./support.ts";

const DEVICE = { deviceType: 2, deviceId: ID, serialNumber: FRONT };
const STATUS = "lock-status-changed";

Deno.test("all eight events come in all three methods, in order", async () => {
  using clock = fakeClock();
  await using receiver = startReceiver();
  await using site = await startBridge();
  await site.json("GET", "/lock");
  const headers = [{ "X-Key": "abc" }];
  await site.listen(receiver, { url: `${receiver.url}/post`, headers });
  await site.listen(receiver, { url: `${receiver.url}/get?key=1`, method: "GET", headers });
  await site.listen(receiver, { url: `${receiver.url}/path/`, method: "GET+NO_PARAMS", headers });

  const { lock, world } = site;
  lock.turnByHand(2);
  lock.setDoor(2);
  lock.setBattery(40);
  lock.setBattery(40, true);
  lock.setBattery(40, false);
  lock.emit(Uint8Array.of(0xbe));
  await receiver.next("device-battery-fully-charged");
  world.cloud.faults.intercept = () => ({ status: 500 });
  const stop = new AbortController();
  const failing = (await site.home.cloud()).signedTime({ signal: stop.signal }).catch(() => {});
  await receiver.next("backend-connection-changed");
  stop.abort();
  await failing;
  assert.equal((await site.json("GET", "/bridge")).isConnected, 0);
  lock.settings = { ...lock.settings, autoPull: true };
  lock.door = 0;
  const bringBack = await site.sendAway();
  await clock.tickAsync(10_000);
  await receiver.next("device-connection-changed");
  bringBack();
  await receiver.next("device-settings-changed");

  const posted = receiver.requests.filter(({ method }) => method === "POST").map(({ json }) => json);
  assert.deepEqual(posted.map(({ event, data }) => [event, data]), [
    [STATUS, { ...DEVICE, state: 2, jammed: 0, doorState: 0 }],
    [STATUS, { ...DEVICE, state: 2, jammed: 0, doorState: 2 }],
    ["device-battery-level-changed", { ...DEVICE, batteryLevel: 40 }],
    ["device-battery-start-charging", DEVICE],
    ["device-battery-stop-charging", DEVICE],
    ["device-battery-fully-charged", DEVICE],
    ["backend-connection-changed", { isConnected: 0 }],
    ["device-connection-changed", { ...DEVICE, isConnected: 0 }],
    [STATUS, { ...DEVICE, state: 9, jammed: 0, doorState: 0 }],
    ["device-connection-changed", { ...DEVICE, isConnected: 1 }],
    [STATUS, { ...DEVICE, state: 2, jammed: 0, doorState: 0 }],
    ["device-settings-changed", DEVICE],
  ]);

  await until(() => receiver.requests.length === 3 * posted.length);
  const targets = (start) => receiver.requests.map(({ target }) => target).filter((text) => text.startsWith(start));
  const { timestamp } = posted[0];
  assert.match(timestamp, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);
  const flat = `event=${STATUS}&timestamp=${timestamp}&deviceType=2&deviceId=35800&serialNumber=${FRONT}` +
    "&state=2&jammed=0&doorState=0";
  assert.equal(targets("/get")[0], `/get?key=1&${flat}`);
  assert.equal(targets("/path")[0], `/path/${flat.replaceAll("&", "/")}`);
  for (const start of ["/get", "/path"]) {
    assert.deepEqual(targets(start).map((text) => /event=([\w-]+)/.exec(text)[1]), posted.map(({ event }) => event));
  }
  for (const { method, headers } of receiver.requests) {
    assert.equal(headers.get("x-key"), "abc");
    assert.equal(headers.get("content-type"), method === "POST" ? "application/json" : null);
  }
});

Deno.test("settings are read again each minute, and only a change is an event", async () => {
  using clock = fakeClock();
  await using receiver = startReceiver();
  await using site = await startBridge();
  await site.json("GET", "/lock");
  await site.listen(receiver);
  const reads = () => site.lock.commands.filter((command) => command === "20").length;
  await until(async () => (await clock.tickAsync(1000), reads() === 2));
  site.lock.settings = { ...site.lock.settings, pullDuration: 9 };
  await until(async () => (await clock.tickAsync(1000), reads() === 3));
  await receiver.next("device-settings-changed");
  assert.equal((await site.json("GET", `/lock/${ID}`)).deviceSettings.pullSpringDuration, 9);
  assert.equal(receiver.events("device-settings-changed").length, 1);
});

Deno.test("every command is followed by a status, even if nothing moved", async () => {
  await using receiver = startReceiver();
  await using site = await startBridge();
  await site.listen(receiver);
  const steps = [["lock", 204, 1], ["pull", 406, 2], ["unlock?mode=4", 204, 4], ["unlock?mode=3", 204, 5]];
  for (const [what, status, statuses] of steps) {
    assert.equal(await site.command(what), status);
    await until(() => receiver.states().length === statuses);
  }
  assert.deepEqual(receiver.states(), [6, 6, 4, 2, 2]);
});

Deno.test("a jam is told as one, and callbacks hear again after a restart", async () => {
  await using receiver = startReceiver();
  await using site = await startBridge({ locks: [{ faults: { jam: true } }] });
  await site.listen(receiver);
  await site.restart();
  await until(() => receiver.states().at(-1) === 6);
  assert.equal(await site.command("unlock"), 204);
  await until(() => receiver.states().at(-1) === 3);
  assert.equal(receiver.events(STATUS).at(-1).data.jammed, 1);
});

Deno.test("a hung receiver delays no other, and doctor names it without its secrets", async () => {
  using clock = fakeClock();
  await using hung = startReceiver();
  await using good = startReceiver();
  await using site = await startBridge();
  hung.answer = hung.hang;
  const id = await site.listen(hung, { url: `${hung.url}/hidden?key=hidden` });
  await site.listen(good);
  for (const state of [2, 6, 2]) site.lock.turnByHand(state);
  await until(() => good.states().length === 3 && hung.requests.length > 0);
  assert.deepEqual([good.states(), hung.states()], [[2, 6, 2], [2]]);

  await clock.tickAsync(5000);
  const { since, ...trouble } = await until(() => site.troubles()[id]);
  assert.deepEqual(trouble, { target: hung.url, problem: "gave no answer in 5 s" });
  assert.ok(Date.parse(since));
  const { stdout } = await site.world.cli(["doctor"]);
  assert.ok(stdout.includes(hung.url), stdout);
  assert.doesNotMatch(stdout + JSON.stringify(site.logs), /hidden/);
  await site.call("DELETE", `/callback/${id}`);
  assert.deepEqual(site.troubles(), {});
});

Deno.test("a receiver that was down is told how things stand, and not what it missed", async () => {
  using clock = fakeClock();
  const gone = startReceiver();
  await gone[Symbol.asyncDispose]();
  await using site = await startBridge();
  const id = await site.listen(gone);
  site.lock.turnByHand(2);
  assert.equal((await until(() => site.troubles()[id])).problem, "could not be reached");
  site.lock.turnByHand(3);
  await until(async () => (await site.json("GET", `/lock/${ID}`)).state === 3);
  await using back = startReceiver({ port: gone.port });
  await until(async () => (await clock.tickAsync(100), back.events("device-battery-level-changed").length > 0));
  assert.deepEqual(new Set(back.states()), new Set([3]));
  await until(() => !site.troubles()[id]);
});

Deno.test("a redirect is not followed, and no answer drops a callback", async () => {
  await using elsewhere = startReceiver();
  await using receiver = startReceiver();
  await using site = await startBridge();
  const id = await site.listen(receiver);
  const answers = [[307, 2, /redirect/], [404, 6, /404/], [500, 2, /500/], [200, 6, /^fine$/]];
  for (const [status, state, problem] of answers) {
    receiver.answer = () => new Response("", { status, headers: { location: elsewhere.url } });
    site.lock.turnByHand(state);
    await until(() => problem.test(site.troubles()[id]?.problem ?? "fine"));
  }
  assert.deepEqual([receiver.states(), elsewhere.requests], [[2, 6, 2, 6], []]);
});

Deno.test("a callback hears only of its token's locks, and only while the token lasts", async () => {
  await using witness = startReceiver();
  await using receiver = startReceiver();
  await using site = await startBridge({ locks: [{}, {}] });
  using clock = fakeClock({ toFake: ["Date"] });
  const grant = { actions: ["read"], locks: [BACK] };
  await site.listen(receiver, { token: site.bridgeToken(grant) });
  await site.listen(receiver, { token: site.bridgeToken({ ...grant, expiresAt: Date.now() + 600_000 }) });
  await site.listen(witness);
  const [front, back] = site.world.locks;
  front.turnByHand(3);
  back.turnByHand(2);
  await until(() => receiver.states().length === 2 && witness.states().length === 2);

  revokeToken(site.home, "hub 1");
  clock.tick(600_000);
  for (const state of [6, 2, 6]) back.turnByHand(state);
  await until(() => witness.states().length === 5);
  assert.deepEqual(receiver.states(), [2, 2]);
  await until(() => site.home.shelf("bridge-callbacks").entries().length === 1);
});

Deno.test("a lock that leaves the gateway is last told as unknown", async () => {
  await using receiver = startReceiver();
  await using site = await startBridge({ locks: [{}, {}] });
  await site.listen(receiver);
  site.world.locks.pop();
  await site.home.setup();
  const { data } = await receiver.next(STATUS);
  assert.deepEqual([data.serialNumber, data.state, receiver.requests[0].json.data.isConnected], [BACK, 9, 0]);
});
