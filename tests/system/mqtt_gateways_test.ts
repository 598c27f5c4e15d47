// Several gateways on one real Mosquitto.
import { BACK, FRONT } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { configTopic, gatewayTopic, startSite, topic } from "./support/mqtt_site.ts";

const REFUSING = /Refusing a lock/;
const announcer = (payload) => JSON.parse(payload).availability[0].topic;

async function pair(options) {
  const site = await startSite(options);
  return Object.assign(site, { a: await site.machine("a"), b: await site.machine("b") });
}

/** Opens the door, and gives the number of moves that each gateway has made since it was set up. */
async function open({ a, b, broker, seen, lock }) {
  const moves = () => [a, b].map((machine) => machine.history("move").length);
  await seen.sees(topic("availability"), "online");
  await broker.publish(topic("set"), "OPEN");
  await until(() => moves().some(Boolean));
  await Promise.all([a.stop(), b.stop()]);
  assert.equal(lock.pulls, 1);
  return moves();
}

Deno.test("gateways with their own locks each have their own availability", async () => {
  await using site = await pair({ locks: [{}, {}] });
  await Promise.all([site.a.serve({ locks: [FRONT] }), site.b.serve({ locks: [BACK] })]);
  const announcers = [FRONT, BACK].map((serial) => announcer(site.seen.last(configTopic(serial))));
  assert.deepEqual(announcers, [gatewayTopic("a"), gatewayTopic("b")]);
  await site.a.stop();
  await site.command("UNLOCK", "UNLOCKED", BACK);
  assert.deepEqual(announcers.map(site.seen.last), ["offline", "online"]);
  assert.deepEqual(site.world.locks.map(({ moves }) => moves), [[], ["unlock"]]);
});

Deno.test("a second gateway refuses the lock, says so, and touches none of its topics", async () => {
  await using site = await pair({ locks: [{}, {}] });
  const { a, b, seen } = site;
  await a.serve({ locks: [FRONT] });
  await until(() => seen.last(configTopic()).includes("2.4.23523") && seen.last(topic("battery")) === "83");
  const before = seen.messages.length;
  await b.start();
  assert.match((await b.says(REFUSING)).reason, /"a" is online/);
  await seen.sees(topic("state", BACK), "LOCKED");
  await until(() => site.lock.links === 1);
  assert.ok((await b.request(`/api/locks/${FRONT}/open`, "POST")).status >= 400);

  // Nor when it stops, nor when it comes back without the lock.
  await b.stop();
  await seen.sees(gatewayTopic("b"), "offline");
  await b.start({ locks: [BACK] });
  await seen.sees(gatewayTopic("b"), "online");
  await seen.catchUp();
  assert.deepEqual(seen.messages.slice(before).filter(({ topic }) => topic.includes(FRONT)), []);
  assert.deepEqual(await open(site), [1, 0]);
});

Deno.test("of two that start at the same moment, exactly one serves", async () => {
  await using site = await pair();
  const { a, b, seen } = site;
  await Promise.all([a.start(), b.start()]);
  await Promise.all([seen.sees(gatewayTopic("a"), "online"), seen.sees(gatewayTopic("b"), "online")]);
  await seen.sees(topic("availability"), "online");
  const winner = JSON.parse(seen.last(topic("owner"))).gateway;
  await (winner === "a" ? b : a).says(REFUSING);
  await until(() => announcer(seen.last(configTopic())) === gatewayTopic(winner));
  assert.deepEqual(await open(site), winner === "a" ? [1, 0] : [0, 1]);
});

Deno.test("the lock stays with its gateway through a broker's restart", async () => {
  await using site = await pair();
  await site.a.serve();
  await site.b.serve();
  await site.restartBroker();
  await Promise.all(["a", "b"].map((name) => site.seen.sees(gatewayTopic(name), "online")));
  assert.deepEqual(await open(site), [1, 0]);
});

Deno.test("the other takes over when the owner stops, and keeps the lock when that one is back", async () => {
  await using site = await pair();
  const { a, b, seen } = site;
  await a.serve();
  await b.serve();
  await a.stop();
  await until(() => announcer(seen.last(configTopic())) === gatewayTopic("b"));
  await a.serve();
  assert.ok(a.said(REFUSING));
  assert.deepEqual(site.events(), []);
  assert.deepEqual(await open(site), [0, 1]);
});

Deno.test("an `online` that outlived its gateway blocks nobody, and no command runs meanwhile", async () => {
  await using site = await pair({ persistent: true });
  const { a, b } = site;
  await a.serve();
  await site.seen.catchUp();
  await site.restartBroker(a.stop);
  assert.equal(site.seen.last(gatewayTopic("a")), "online");
  await b.start();
  await b.says(/Connected to the MQTT broker/);
  await site.broker.publish(topic("set"), "UNLOCK");
  await b.says(/before the lock's gateway was settled/);
  await site.seen.sees(gatewayTopic("b"), "online");
  assert.ok(!b.said(REFUSING));
  assert.deepEqual(await open(site), [0, 1]);
});

Deno.test("two that share a name still obey once, and the idle one's exit takes nothing offline", async () => {
  await using site = await pair();
  const { a, b, seen } = site;
  await a.serve();
  await b.start({ name: "a" });
  await b.says(REFUSING);
  await b.stop();
  await seen.catchUp();
  assert.ok(!seen.on(gatewayTopic("a")).includes("offline"));

  // As the late will of a dead connection would.
  await site.broker.publish(gatewayTopic("a"), "offline", "-r");
  await until(() => seen.on(gatewayTopic("a")).slice(-2).join() === "offline,online");
  assert.deepEqual(await open(site), [1, 0]);
});
