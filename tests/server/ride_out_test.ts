import { assert } from "../support/assert.ts";
import { createGatewayRig } from "./rig.ts";

/** What Home Assistant, a Bridge client and our own API each show. */
async function shown(rig) {
  const { isConnected, state } = await rig.bridgeRead();
  const headers = { authorization: `Bearer ${rig.owner}` };
  const own = await (await rig.send(`/api/locks/${rig.sim.serial}`, { headers })).json();
  const mqtt = ["availability", "state"].map((leaf) => rig.broker.retained.get(rig.topic(leaf)));
  return { mqtt: mqtt.join(" "), bridge: `${isConnected} ${state}`, own: own.state };
}

Deno.test("a link that drops for a moment publishes nothing", async () => {
  await using rig = await createGatewayRig({ locks: [{ door: 3 }] });
  const published = [];
  rig.broker.onPublish = (topic) => published.push(topic);
  const comeBack = rig.sendAway();
  await rig.pass(1000);
  comeBack();
  await rig.pass(20_000);
  assert.deepEqual([rig.door.status.connected, published], [true, []]);
});

Deno.test("MQTT and the Bridge API ride out 10 s, and our own API tells at once", async () => {
  await using rig = await createGatewayRig();
  rig.sendAway();
  await rig.pass(9900);
  assert.deepEqual(await shown(rig), { mqtt: "online LOCKED", bridge: "1 6", own: "unknown" });
  await rig.pass(200);
  assert.deepEqual(await shown(rig), { mqtt: "offline None", bridge: "0 9", own: "unknown" });
});

Deno.test("a state is not held when a move was under way, or when the link had long been silent", async () => {
  await using rig = await createGatewayRig();
  Object.assign(rig.sim.faults, { loseReplies: 1, loseEvents: 9 });
  rig.http("unlock");
  await rig.pass(500);
  const comeBack = rig.sendAway();
  await rig.pass(100);
  assert.deepEqual(await shown(rig), { mqtt: "online None", bridge: "1 9", own: "unknown" });

  comeBack();
  await rig.pass(60_000);
  Object.assign(rig.sim.faults, { loseReplies: 1, connectMs: 120_000 });
  while (rig.door.status.connected) await rig.pass(100);
  await rig.pass(100);
  assert.deepEqual(await shown(rig), { mqtt: "offline None", bridge: "0 9", own: "unknown" });
});

Deno.test("the last battery level outlasts a restart with the lock away", async () => {
  await using rig = await createGatewayRig();
  rig.sim.setBattery(41);
  await rig.pass(1000);
  await rig.restart(() => rig.stop().then(rig.sendAway));
  assert.deepEqual([(await rig.bridgeRead()).batteryLevel, rig.broker.retained.get(rig.topic("battery"))], [41, "41"]);
});
