// One gateway against a real Mosquitto.
import { BACK, FRONT } from "../server/support.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { configTopic, gatewayTopic, startSite, topic } from "./support/mqtt_site.ts";

const types = (site) => site.events().map(({ event_type }) => event_type);

Deno.test("a lock is discovered, and every topic that its entities name is retained", async () => {
  await using site = await startSite({ locks: [{ door: 3, name: 'Tür "+/#' }] });
  const hall = await site.machine("hall");
  await hall.serve();
  await until(() => site.seen.last(configTopic()).includes("2.4.23523") && site.seen.last(topic("door")) === "OFF");
  const retained = await site.broker.retained();
  const { components, availability, device } = JSON.parse(retained[configTopic()]);
  assert.equal(device.name, 'Tür "+/#');
  assert.deepEqual(availability.map(({ topic }) => retained[topic]), ["online", "online"]);
  const values = Object.entries(components).map(([key, { state_topic }]) => [key, retained[state_topic]]);
  assert.deepEqual(Object.fromEntries(values), {
    lock: "LOCKED",
    battery: "83",
    charging: "OFF",
    door: "OFF",
    half_locked: "OFF",
    signal: "-60",
    certificate: hall.home.find().certificateExpiresAt,
    activity: undefined,
  });
  const order = site.seen.messages.map(({ topic }) => topic);
  assert.ok(order.indexOf(configTopic()) < order.indexOf(topic("state")));
  assert.ok(order.indexOf(topic("state")) < order.indexOf(gatewayTopic("hall")));

  site.world.cloud.certificateLifeMs *= 2;
  await hall.home.setup();
  await site.seen.sees(topic("certificate"), hall.home.find().certificateExpiresAt);
});

Deno.test("commands move the lock and enter the history, and only OPEN pulls, once", async () => {
  await using site = await startSite({ locks: [{ moveMs: 300, settings: { autoPull: true } }] });
  const hall = await site.machine("hall");
  await hall.serve();
  await site.command("UNLOCK", "UNLOCKED");
  await site.command("LOCK", "LOCKED");
  for (const payload of ["open", "PULL", "constructor", "OPEN".repeat(1000)]) {
    await site.broker.publish(topic("set"), payload);
  }
  await site.broker.publish(topic("set"), "OPEN", "--repeat", "3");
  await hall.ended(3);
  await until(() => site.seen.last(topic("state")) === "UNLOCKED");

  assert.deepEqual(site.lock.moves, ["unlock", "lock", "unlock", "pull"]);
  const moves = hall.history("move").map(({ what, by, outcome }) => `${what} ${by} ${outcome}`);
  assert.deepEqual(moves, ["unlock mqtt done", "lock mqtt done", "open mqtt done"]);
  assert.deepEqual(site.seen.on(topic("state")).slice(-5), ["UNLOCKING", "UNLOCKED", "OPENING", "OPEN", "UNLOCKED"]);
  assert.deepEqual(types(site), ["unlocked", "locked", "unlocked", "opened"]);
  assert.deepEqual(site.events()[0], { event_type: "unlocked", trigger: "remote", user: 8925, user_kind: "user" });
});

Deno.test("a failed move and a forbidden one are events", async () => {
  await using site = await startSite({ locks: [{ faults: { jam: true } }] });
  const hall = await site.machine("hall");
  await hall.serve({ allow: ["unlock"] });
  assert.ok(!site.seen.last(configTopic()).includes("payload_open"));
  await site.broker.publish(topic("set"), "OPEN");
  await site.command("UNLOCK", "JAMMED");
  await until(() => site.events().length === 3);
  assert.deepEqual(site.events().map(({ event_type, move, reason }) => [event_type, move, reason]), [
    ["move_failed", "open", "forbidden"],
    ["jammed", undefined, undefined],
    ["move_failed", "unlock", "jammed"],
  ]);
  assert.deepEqual([site.lock.moves, hall.history("refusal")[0].what], [["unlock"], "open"]);
});

Deno.test("a lock that updates, calibrates or leaves is never unlocked", async () => {
  await using site = await startSite();
  await (await site.machine("hall")).serve();
  for (const state of [18, 1, 0, 9, 77]) {
    site.lock.turnByHand(state);
    await site.seen.sees(topic("state"), "None");
    site.lock.state = 6;
    site.lock.turnByHand(6);
    await site.seen.sees(topic("state"), "LOCKED");
  }
  site.lock.faults.away = true;
  site.lock.dropLinks();
  await site.seen.sees(topic("state"), "None");
  assert.deepEqual([site.seen.last(topic("availability")), site.seen.last(gatewayTopic("hall"))], [
    "offline",
    "online",
  ]);
  assert.deepEqual(new Set(site.seen.on(topic("state"))), new Set(["LOCKED", "None"]));
});

Deno.test("a gateway's restart emits no event, and obeys no command from before it", async () => {
  await using site = await startSite();
  const hall = await site.machine("hall");
  await hall.serve();
  await hall.stop();
  await site.seen.sees(gatewayTopic("hall"), "offline");
  site.lock.turnByHand(2);
  await site.broker.publish(topic("set"), "OPEN", "-r");
  await site.broker.publish(topic("set"), "OPEN");
  await hall.serve();
  await hall.says(/retained MQTT command/);
  assert.equal(site.seen.last(topic("state")), "UNLOCKED");
  await site.command("LOCK", "LOCKED");
  await until(() => site.events().length > 0);
  assert.deepEqual([site.lock.moves, types(site)], [["lock"], ["locked"]]);
  assert.ok(!(topic("event") in await site.broker.retained()));
});

Deno.test("all is published again for a restarted broker and for a restarted Home Assistant", async () => {
  await using site = await startSite();
  const hall = await site.machine("hall");
  await hall.serve();
  const before = Object.keys(await site.broker.retained()).sort();
  await site.restartBroker(async () => {
    await hall.says(/No connection to the MQTT broker/);
    assert.equal((await hall.request(`/api/locks/${FRONT}/unlock`, "POST")).status, 200);
  });
  await site.seen.sees(gatewayTopic("hall"), "online");
  assert.deepEqual(Object.keys(await site.broker.retained()).sort(), before);
  assert.deepEqual([site.seen.on(topic("state")), site.events()], [["UNLOCKED"], []]);

  site.seen.messages.length = 0;
  await site.broker.publish("homeassistant/status", "online");
  await site.seen.sees(topic("state"), "UNLOCKED");
  assert.equal(site.seen.messages[1].topic, configTopic());
  await site.command("LOCK", "LOCKED");
});

Deno.test("a silent broker is reported and left, and holds up neither a move nor the exit", async () => {
  await using site = await startSite();
  const hall = await site.machine("hall");
  await hall.serve();
  site.broker.signal("SIGSTOP");
  await hall.says(/gone silent/);
  assert.equal((await hall.request(`/api/locks/${FRONT}/unlock`, "POST")).status, 200);
  site.broker.signal("SIGCONT");
  await site.seen.sees(topic("state"), "UNLOCKED");
  await site.seen.sees(gatewayTopic("hall"), "online");
  await site.command("LOCK", "LOCKED");
  await until(() => site.events().length > 0);
  assert.deepEqual(types(site), ["locked"]);

  site.broker.signal("SIGSTOP");
  await hall.stop();
  site.broker.signal("SIGCONT");
  await site.seen.sees(gatewayTopic("hall"), "offline");
});

Deno.test("a lock that leaves is cleared: at once, or at the next start", async () => {
  await using site = await startSite({ locks: [{}, {}, {}] });
  const garage = site.world.locks[2].serial;
  const topicsOf = async (serial) => Object.keys(await site.broker.retained()).filter((name) => name.includes(serial));
  const hall = await site.machine("hall");
  await hall.serve();
  assert.equal((await topicsOf(garage)).length, 10);
  site.world.locks.pop();
  await hall.home.setup();
  await site.seen.sees(topic("owner", garage), "");
  assert.deepEqual(await topicsOf(garage), []);

  await hall.stop();
  await hall.serve({ locks: [FRONT] });
  await site.seen.sees(topic("owner", BACK), "");
  assert.deepEqual([await topicsOf(BACK), (await topicsOf(FRONT)).length], [[], 10]);
});

Deno.test("a lock that is enrolled later appears, under the prefixes that were asked for", async () => {
  await using site = await startSite({ locks: [{}, {}] });
  const back = site.world.locks.pop();
  const hall = await site.machine("hall");
  await hall.start({ prefix: "house/doors", discoveryPrefix: "ha" });
  await site.seen.sees("house/doors/gateways/hall/availability", "online");
  site.world.locks.push(back);
  await hall.home.setup();
  await site.seen.sees(`house/doors/${BACK}/state`, "LOCKED");
  const config = JSON.parse(site.seen.last(`ha/device/latchkey_${BACK}/config`));
  await site.broker.publish(config.components.lock.command_topic, "UNLOCK");
  await site.seen.sees(config.components.lock.state_topic, "UNLOCKED");
  assert.ok(site.seen.messages.every(({ topic }) => /^(house\/doors|ha)\//.test(topic)));
});

Deno.test("the documented ACL is enough, and one that is too tight is reported", async () => {
  const manual = await Deno.readTextFile(new URL("../../docs/home-assistant.md", import.meta.url));
  const [acl] = /^user latchkey\n(topic .+\n)+/m.exec(manual);
  const second = async (folder) => {
    await Deno.writeTextFile(`${folder}/acl`, `${acl}\nuser reader\ntopic read #\n`);
    return ["allow_anonymous true", `acl_file ${folder}/acl`];
  };
  await using site = await startSite({ second });
  const url = `mqtt://127.0.0.1:${site.broker.secondPort}`;
  const [hall, reader] = [await site.machine("hall"), await site.machine("reader")];
  await hall.serve({ url, username: "latchkey" });
  assert.ok(site.seen.last(configTopic()));
  await reader.start({ url, username: "reader" });
  await reader.says(/drops what the gateway publishes/);
  await site.command("UNLOCK", "UNLOCKED");
  await hall.ended(1);
  assert.deepEqual(reader.history("move"), []);
});
