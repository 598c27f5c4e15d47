import { DatabaseSync } from "node:sqlite";
import { RadioError } from "../../ble/mod.ts";
import { Uses } from "../../server/access/usage.ts";
import { splitAdvice } from "../../server/core/health_locks.ts";
import { addToken, createGateway } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { createGatewayRig, sign } from "./rig.ts";
import { BACK, FRONT } from "./support.ts";

const MINUTE = 60_000;

async function start(options) {
  const rig = await createGatewayRig(options);
  const get = (path, token = rig.owner) => rig.run(rig.send(path, { headers: { authorization: `Bearer ${token}` } }));
  const problems = async (token) => (await (await get("/api/health", token)).json()).problems;
  return Object.assign(rig, {
    get,
    problems,
    codes: async (token) => (await problems(token)).map(({ code, serial }) => serial ? `${code} ${serial}` : code),
    warnings: () => rig.logs.filter(({ level }) => level !== "info").map(({ code, message }) => code ?? message),
    ended: () => rig.logs.filter(({ message }) => message === "A problem has ended").map(({ code }) => code),
    entity: () => rig.broker.retained.get("latchkey/gateways/hall/problem"),
    homeFinds: (...found) => rig.home.problems = () => Promise.resolve(found),
  });
}

const finding = (code, serial = null) => ({ code, serial, cause: "Cause.", cure: "Cure." });

Deno.test("a lock that stays away is one problem in every place, and a short drop is none", async () => {
  await using rig = await start();
  assert.deepEqual(await (await rig.get("/api/health")).json(), { ok: true, problems: [] });
  const blink = rig.sendAway();
  await rig.pass(8000);
  blink();
  await rig.pass(MINUTE);
  assert.deepEqual([rig.warnings(), rig.entity()], [[], "OFF"]);

  const [leftAt, bringBack] = [Date.now(), rig.sendAway()];
  await rig.pass(3 * MINUTE);
  const { ok, problems } = await (await rig.get("/api/health")).json();
  const [{ since, cause, cure, ...rest }] = problems;
  assert.deepEqual([ok, problems.length, rest], [false, 1, { code: "lock-unreachable", serial: FRONT }]);
  assert.ok(Math.abs(Date.parse(since) - leftAt) < 1000, since);
  assert.match(`${cause}|${cure}`, /^No link to "Front door"\. The lock was not found\.\|Check that it is in range/);
  assert.deepEqual([rig.warnings(), rig.entity()], [["lock-unreachable"], "ON"]);
  assert.equal(JSON.parse(rig.broker.retained.get("latchkey/gateways/hall/problems")).problems[0].since, since);
  const config = JSON.parse(rig.broker.retained.get("homeassistant/device/latchkey_gateway_hall/config"));
  assert.deepEqual(config.availability, [{ topic: "latchkey/gateways/hall/availability" }]);
  const { state_topic, device_class } = config.components.problem;
  assert.deepEqual([rig.broker.retained.get(state_topic), device_class], ["ON", "problem"]);
  const metrics = await (await rig.get("/metrics")).text();
  assert.ok(metrics.includes(`\nlatchkey_problems{code="lock-unreachable",serial="${FRONT}"} 1\n`), metrics);
  assert.match(metrics, /\nlatchkey_lock_problems\{.*\} 1\n/);
  assert.deepEqual(rig.home.gateways.running().map((list) => list.map(({ code }) => code)), [["lock-unreachable"]]);
  assert.deepEqual(await (await rig.get("/healthz")).json(), { status: "ok" });

  rig.stepClock(86_400_000);
  await rig.pass(11_000);
  const moved = (await rig.problems()).find(({ serial }) => serial);
  assert.equal(Date.parse(moved.since) - Date.parse(since), 86_400_000);

  bringBack();
  await rig.pass(30_000);
  assert.deepEqual([await rig.codes(), rig.ended(), rig.entity()], [[], ["lock-unreachable"], "OFF"]);
});

Deno.test("a dead radio is one problem for all its locks", async () => {
  await using rig = await start({ locks: [{}, {}, {}] });
  rig.radio.failure = new RadioError("adapter-off", "The adapter is off. Turn it on.");
  for (const sim of rig.sims) sim.dropLinks();
  await rig.pass(2 * MINUTE);
  const [{ since: _, ...only }, ...more] = await rig.problems();
  assert.deepEqual([only, more], [{
    code: "radio-down",
    serial: null,
    cause: "The adapter is off.",
    cure: "Turn it on.",
  }, []]);
  assert.deepEqual([rig.warnings(), rig.entity()], [["radio-down"], "ON"]);
  rig.radio.failure = undefined;
  await rig.pass(30_000);
  assert.deepEqual([await rig.codes(), rig.ended()], [[], ["radio-down"]]);
});

Deno.test("a caller sees the gateway's problems and those of its own locks, and needs read or admin", async () => {
  await using rig = await start({ locks: [{}, {}] });
  rig.homeFinds(finding("disk-full"));
  rig.sendAway();
  await rig.pass(MINUTE);
  const token = (name, actions, locks) => addToken(rig.home, name, { actions, locks });
  const back = token("back", ["read"], [BACK]);
  assert.deepEqual(await rig.codes(back), ["disk-full"]);
  assert.ok(!(await (await rig.get("/metrics", back)).text()).includes(FRONT));
  assert.deepEqual(await rig.codes(token("admin", ["admin"])), [`lock-unreachable ${FRONT}`, "disk-full"]);
  assert.equal((await rig.get("/api/health", token("guest", ["status", "unlock"]))).status, 403);
  assert.equal((await rig.get("/api/health", "wrong")).status, 401);
});

Deno.test("a symptom gives way to its cause", async () => {
  await using rig = await start();
  rig.homeFinds(finding("certificate-expired", FRONT), finding("clock-behind"));
  rig.sendAway();
  await rig.pass(MINUTE);
  await rig.bridgeRead(sign(rig.hub, Date.now() + 60 * MINUTE));
  assert.deepEqual(await rig.codes(), [`certificate-expired ${FRONT}`, "clock-behind"]);
});

Deno.test("a link that keeps dropping is a problem until it has held for ten minutes", async () => {
  await using rig = await start();
  for (let drops = 0; drops < 7; drops++) {
    assert.deepEqual(await rig.codes(), drops < 5 ? [] : [`link-unstable ${FRONT}`]);
    rig.sim.dropLinks();
    await rig.pass(40_000);
  }
  await rig.pass(10 * MINUTE);
  assert.deepEqual([await rig.codes(), rig.warnings()], [[], ["link-unstable"]]);
});

Deno.test("a battery that wavers around the limit is one problem", async () => {
  await using rig = await start();
  for (const [level, isLow] of [[20, false], [19, true], [21, true], [18, true], [100, false]]) {
    rig.sim.setBattery(level, false);
    await rig.pass(12_000);
    assert.deepEqual(await rig.codes(), isLow ? [`battery-low ${FRONT}`] : [], `${level}`);
  }
  assert.deepEqual([rig.warnings(), rig.ended()], [["battery-low"], ["battery-low"]]);
});

Deno.test("a broker that is away or drops publishes is a problem, and one reconnect is none", async () => {
  await using rig = await start();
  rig.broker.cutClients();
  await rig.pass(15_000);
  assert.deepEqual(rig.warnings(), []);
  rig.broker.version = 0;
  rig.broker.cutClients();
  await rig.pass(15_000);
  assert.deepEqual(await rig.codes(), ["broker-unreachable"]);
  const { publish } = rig.broker;
  Object.assign(rig.broker, { version: 5, publish() {} });
  await rig.pass(15_000);
  assert.deepEqual(await rig.codes(), ["broker-drops-publishes"]);
  rig.broker.publish = publish;
  rig.broker.cutClients();
  await rig.pass(15_000);
  assert.deepEqual([await rig.codes(), rig.entity()], [[], "OFF"]);
  assert.deepEqual(rig.warnings(), ["broker-unreachable", "broker-drops-publishes"]);
});

Deno.test("retained commands are a problem until a plain one comes", async () => {
  await using rig = await start();
  for (const retain of [true, true, false]) {
    rig.mqtt("LOCK", { retain });
    await rig.pass(3000);
    assert.deepEqual(await rig.codes(), retain ? ["broker-retains-commands"] : []);
  }
  assert.deepEqual(rig.warnings(), ["broker-retains-commands"]);
});

Deno.test("a lock that another gateway took is a problem until it is taken back", async () => {
  await using rig = await start();
  const rival = { gateway: "porch", run: "abc" };
  rig.broker.publish("latchkey/gateways/roll-call", JSON.stringify({ ...rival, says: "here" }));
  rig.broker.publish(rig.topic("owner"), JSON.stringify(rival), true);
  await rig.pass(MINUTE);
  assert.deepEqual(await rig.codes(), [`lock-taken ${FRONT}`]);
  assert.equal(rig.entity(), "ON");
  rig.broker.publish("latchkey/gateways/porch/availability", "offline");
  await rig.pass(MINUTE);
  assert.deepEqual([await rig.codes(), rig.warnings()], [[], ["lock-taken"]]);
});

Deno.test("a Bridge client's wrong clock is a problem until it is set, and their number is bounded", async () => {
  await using rig = await start();
  const late = (client) =>
    rig.run(rig.send("/v1.0/lock", { client, headers: { api_token: sign(rig.hub, Date.now() - 9 * MINUTE) } }));
  await late("192.0.2.1");
  assert.match((await rig.problems())[0].cause, /"hub" is 9 minutes behind/);
  await rig.bridgeRead();
  assert.deepEqual(await rig.codes(), []);
  for (let host = 0; host < 120; host++) await late(`192.0.2.${host}`);
  assert.equal((await rig.codes()).length, 100);
  rig.stall(61 * MINUTE);
  await rig.pass(11_000);
  assert.ok(!(await rig.codes()).includes("bridge-client-clock"));
});

Deno.test("a receiver that keeps failing is a problem, without its secrets, until its callback is deleted", async () => {
  await using rig = await start();
  const realFetch = globalThis.fetch;
  using _restore = { [Symbol.dispose]: () => void (globalThis.fetch = realFetch) };
  globalThis.fetch = () => Promise.reject(new Error("Refused"));
  const call = (method, path, body) =>
    rig.run(rig.send(`/v1.0/callback${path}`, { method, headers: { api_token: rig.stamp() }, body }));
  const body = JSON.stringify({ url: "http://127.0.0.1:9/hidden?hidden", method: "POST", headers: [] });
  const { id } = await (await call("POST", "", body)).json();
  rig.sim.turnByHand(2);
  await rig.pass(20_000);
  assert.deepEqual(await rig.codes(), []);
  await rig.pass(MINUTE);
  assert.match((await rig.problems())[0].cause, /http:\/\/127\.0\.0\.1:9, could not be reached/);
  assert.doesNotMatch(JSON.stringify([await rig.problems(), rig.logs]), /hidden/);
  await call("DELETE", `/${id}`);
  assert.deepEqual([await rig.codes(), rig.warnings()], [[], ["webhook-failing"]]);
});

Deno.test("a log that throws or rejects stops neither a move nor the gateway", async () => {
  await using rig = await start();
  for (const log of [() => assert.fail("The log is broken."), () => Promise.reject(new Error("The log is broken."))]) {
    await rig.run(rig.gateway[Symbol.asyncDispose]());
    rig.homeFinds(finding("disk-full"));
    rig.gateway = await createGateway(rig.home, { log, mqtt: { url: "mqtt://broker.invalid", name: "hall" } });
    await rig.pass(6000);
    assert.equal((await rig.run(rig.http("unlock", { token: "wrong" }))).status, 401);
    assert.equal((await rig.run(rig.http("unlock"))).state, "unlocked");
    rig.mqtt("LOCK");
    await rig.pass(6000);
    assert.deepEqual([rig.door.status.state, await rig.codes()], ["locked", ["disk-full"]]);
  }
});

Deno.test("Home Assistant's event names who opened", async () => {
  await using rig = await start();
  const events = [];
  rig.broker.onPublish = (topic, payload) => topic === rig.topic("event") && events.push(JSON.parse(payload));
  await rig.run(rig.http("unlock"));
  await rig.run(rig.http("lock"));
  await rig.pass(1000);
  const [first] = events.splice(0);
  rig.home.names.set(FRONT, { kind: "user", id: first.user }, "Owner");
  await rig.run(rig.http("unlock"));
  await rig.pass(1000);
  assert.deepEqual(events, [{ ...first, user_name: "Owner" }]);
});

Deno.test("a message with no advice still gets a cure", () => {
  assert.match(splitAdvice("It broke.").cure, /latchkey doctor/);
});

Deno.test("a gateway with a lasting problem writes nothing for half an hour", async () => {
  await using rig = await start();
  rig.sim.setBattery(5, false);
  await rig.pass(MINUTE);
  const { exec } = DatabaseSync.prototype;
  const writes = [];
  DatabaseSync.prototype.exec = function (sql) {
    if (/^(BEGIN IMMEDIATE|COMMIT|ROLLBACK)/.test(sql)) writes.push(sql);
    return exec.call(this, sql);
  };
  await rig.pass(30 * MINUTE).finally(() => DatabaseSync.prototype.exec = exec);
  assert.deepEqual([await rig.codes(), writes], [[`battery-low ${FRONT}`], []]);
});

Deno.test("a step of the clock just before a short drop changes nothing in Home Assistant", async () => {
  for (const stepMs of [-60 * MINUTE, 60 * MINUTE]) {
    await using rig = await start();
    const published = [];
    rig.broker.onPublish = (topic) => /state|availability/.test(topic) && published.push(topic);
    rig.stepClock(stepMs);
    const comeBack = rig.sendAway();
    await rig.pass(1000);
    comeBack();
    await rig.pass(20_000);
    assert.deepEqual(published, []);
  }
});

Deno.test("a step of the clock does not make a retry pay a second use", async () => {
  await using rig = await start();
  const [uses, holder] = [new Uses(rig.home), { name: "guest:one", since: 1, grant: { actions: [], uses: 1 } }];
  uses.take(holder, "open", false)(true);
  await rig.pass(2000);
  rig.stepClock(-60 * MINUTE);
  assert.deepEqual([uses.hasPaid(holder, "open", 2000), uses.hasPaid(holder, "open", 0)], [true, false]);
  uses.take(holder, "unlock", false)(false);
  assert.equal(uses.hasPaid(holder, "unlock", 2000), false);
});
