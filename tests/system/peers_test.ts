// The gateway against other people's programs, unchanged: ioBroker's Tedee adapter and broker, and bridged Mosquittos.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { ID, startBridge } from "../server/bridge/support.ts";
import { FRONT, startGateway } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { startMosquitto, tool } from "./support/mosquitto.ts";
import { gatewayTopic, topic } from "./support/mqtt_site.ts";
import { isolatedTest, startAdapter } from "./support/peers.ts";

const test = (name, body) => isolatedTest(import.meta.url, name, body);
const said = (site, pattern) => site.logs.filter((line) => pattern.test(JSON.stringify(line)));
const [UNLOCKED, LOCKED] = [2, 6];

function startTedeeAdapter(site) {
  const bridgeip = new URL(site.gateway.listen({ port: 0 })).host;
  return startAdapter("tedee", { bridgeip, token: site.secret, interval: 60 }, /Webhook registered/);
}

test("ioBroker's scenes lock every door, and its webhooks ride out a dropped link", async () => {
  await using site = await startBridge({ locks: [{}, {}, {}].map(() => ({ state: UNLOCKED })) });
  await using adapter = await startTedeeAdapter(site);
  const { locks } = site.world;
  // A stamp is shared only when two requests fall in one millisecond, so there are several scenes.
  for (let scene = 1; scene <= 10; scene++) {
    await adapter.set(...locks.map(({ id }) => [`${id}.remote.lock`, true]));
    for (const { id } of locks) await adapter.sees(`${id}.state`, LOCKED);
    for (const lock of locks) lock.turnByHand(UNLOCKED);
    for (const { id } of locks) await adapter.sees(`${id}.state`, UNLOCKED);
  }
  assert.deepEqual(adapter.said(/401/), []);

  (await site.sendAway())();
  await site.ready();
  site.lock.turnByHand(LOCKED);
  await adapter.sees(`${ID}.state`, LOCKED);
  assert.deepEqual([new Set(adapter.values(`${ID}.isConnected`)), adapter.values(`${ID}.state`).includes(9)], [
    new Set([1]),
    false,
  ]);
});

test("ioBroker's own retries of an open do not undo the lock that it asked for later", async () => {
  await using site = await startBridge({ locks: [{ state: UNLOCKED }] });
  await using adapter = await startTedeeAdapter(site);
  const comeBack = await site.sendAway();
  await adapter.set([`${ID}.remote.unlock`, 4]);
  await adapter.says(/Retrying request to \S+unlock after 405/);
  await sleep(2000);
  await adapter.set([`${ID}.remote.lock`, true]);
  await until(() => adapter.said(/Retrying request to \S+unlock/).length >= 2);
  comeBack();
  await adapter.sees(`${ID}.state`, LOCKED);
  await adapter.says(/Request failed with status code 40[56]/);
  assert.deepEqual(site.lock.moves, ["lock"]);
});

const IOBROKER = { url: "mqtt://127.0.0.1:1883", name: "hall" };
/** Its last replay of every topic begins 2 s after a client connects. */
const REPLAYS_END_MS = 3500;
const stateOf = (name) => name.replaceAll("/", ".");

function startIoBrokerBroker(config) {
  const local = { type: "server", bind: "127.0.0.1", doNotCheckPublicIP: true };
  return startAdapter("mqtt", { ...local, ...config }, /Starting MQTT/);
}

for (const noRetain of [true, false]) {
  test(`ioBroker's broker with noRetain ${noRetain} does not open the door at a restart`, async () => {
    await using broker = await startIoBrokerBroker({ noRetain });
    await using site = await startGateway({ mqtt: IOBROKER });
    const publish = (payload) => tool("mosquitto_pub", "-h", "127.0.0.1", "-t", topic("set"), "-m", payload);
    const isOnline = () => broker.sees(stateOf(gatewayTopic("hall")), "online");
    await isOnline();
    assert.equal(said(site, /Connected to the MQTT broker/)[0].protocol, "3.1.1");
    await publish("OPEN");
    await until(() => site.history("move").length === 1);
    await sleep(REPLAYS_END_MS);

    await site.gateway[Symbol.asyncDispose]();
    await broker.sees(stateOf(gatewayTopic("hall")), "offline");
    await publish("OPEN");
    await broker.sees(stateOf(topic("set")), "OPEN");
    await site.restart();
    await isOnline();
    await sleep(REPLAYS_END_MS);
    assert.deepEqual(site.lock.moves, ["unlock", "pull"]);

    // As a script or a switch in ioBroker itself does it.
    await broker.set([stateOf(topic("set")), "LOCK"]);
    if (noRetain) await broker.sees(stateOf(topic("state")), "LOCKED");
    else await until(() => said(site, /Publish messages without ..retain.. flag/).length > 0);
    assert.equal(site.lock.state, noRetain ? LOCKED : UNLOCKED);
  });
}

/** In front of a broker, it makes one of MQTT 3.1.1 alone: it refuses a CONNECT of level 5, as section 3.1.2.2 says. */
async function refuseVersion5(url) {
  const sockets = new Set();
  const server = createServer((client) => {
    sockets.add(client.on("error", () => {}));
    client.once("data", (first) => {
      if (first[first.indexOf("MQTT") + 4] === 5) return client.end(Uint8Array.of(0x20, 2, 0, 1));
      const broker = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => client.destroy());
      sockets.add(broker);
      broker.write(first);
      client.pipe(broker).pipe(client);
    });
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const close = () => (sockets.forEach((socket) => socket.destroy()), server.close());
  return { url: `mqtt://127.0.0.1:${server.address().port}`, [Symbol.dispose]: close };
}

for (const [protocol, direction] of [["5", "both"], ["5", "out"], ["3.1.1", "both"], ["3.1.1", "out"]]) {
  test(`under MQTT ${protocol}, a Mosquitto that bridges ${direction} and restarts does not open the door`, async () => {
    await using near = await startMosquitto();
    const bridge = ["connection near", `address ${new URL(near.url).host}`, `topic latchkey/# ${direction} 1`];
    await using far = await startMosquitto({ persistent: true, more: bridge });
    using old = await refuseVersion5(near.url);
    const seen = await near.watch();
    await using site = await startGateway({ mqtt: { url: protocol === "5" ? near.url : old.url, name: "hall" } });
    await seen.sees(gatewayTopic("hall"), "online");
    assert.equal(said(site, /Connected to the MQTT broker/)[0].protocol, protocol);

    await far.publish(topic("set"), "OPEN", "-r");
    await until(() => said(site, /retained MQTT command/).length > 0);
    await far.stop();
    await far.start();
    // Behind whatever the bridge sends as it connects.
    await until(async () => (await far.publish("latchkey/mark", "up"), seen.last("latchkey/mark") === "up"));
    await far.publish(topic("set"), "UNLOCK");
    await until(() =>
      site.home.history.list(FRONT).some(({ what, outcome }) => what === "unlock" && outcome === "done")
    );
    assert.deepEqual(site.lock.moves, ["unlock"]);
    const opens = seen.on(topic("set")).filter((payload) => payload === "OPEN").length;
    if (direction === "out") assert.ok(opens >= 2, "The bridge did not send the old command again.");
  });
}
