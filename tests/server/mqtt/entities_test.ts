import * as fc from "fast-check";
import { activity, discovery, readings } from "../../../server/mqtt/entities.ts";
import { Topics } from "../../../server/mqtt/topics.ts";
import { assert } from "../../support/assert.ts";

const SERIAL = "24310217-004711";
const ENROLLED = { id: 1, serial: SERIAL, name: "Front", type: 2, certificateExpiresAt: "2031-01-02T03:04:05.000Z" };
const STATUS = { connected: true, state: "locked", jammed: false, door: null, battery: { level: 83 }, rssi: -60 };
const read = (change) => readings(ENROLLED, { ...STATUS, ...change });

function config({ lock, ...options } = {}) {
  const defaults = { topics: new Topics(), gateway: "hall", allow: ["lock", "unlock", "open"] };
  return JSON.parse(JSON.stringify(discovery({ ...ENROLLED, ...lock }, { ...defaults, ...options })));
}

Deno.test("each state has Home Assistant's word, and doubt is never locked or unlocked", () => {
  const expected = {
    "locked": ["LOCKED", "OFF"],
    "unlocked": ["UNLOCKED", "OFF"],
    "partly-open": ["UNLOCKED", "ON"],
    "locking": ["LOCKING", "OFF"],
    "unlocking": ["UNLOCKING", "OFF"],
    "pulling": ["OPENING", "OFF"],
    "pulled": ["OPEN", "OFF"],
    "uncalibrated": ["None", "None"],
    "calibrating": ["None", "None"],
    "updating": ["None", "None"],
    "unknown": ["None", "None"],
  };
  for (const [state, words] of Object.entries(expected)) {
    assert.deepEqual([read({ state }).state, read({ state }).half_locked], words, state);
    assert.equal(read({ state, jammed: true }).state, "JAMMED");
  }
});

Deno.test("what is not known is None", () => {
  assert.deepEqual(read({ connected: false, state: "unknown", battery: { level: null }, rssi: null }), {
    state: "None",
    battery: "None",
    charging: "None",
    door: "None",
    half_locked: "None",
    signal: "None",
    certificate: "2031-01-02T03:04:05.000Z",
    availability: "offline",
  });
  const known = read({ door: "open", battery: { level: 0, charging: true } });
  assert.deepEqual([known.door, known.battery, known.charging, read({ door: "closed" }).door], [
    "ON",
    "0",
    "ON",
    "OFF",
  ]);
});

Deno.test("discovery has the eight entities, under both availabilities", () => {
  const { components, device, ...root } = config({ firmware: "2.4.1" });
  assert.deepEqual([device.identifiers, device.name, device.sw_version], [[`latchkey_${SERIAL}`], "Front", "2.4.1"]);
  assert.deepEqual(root.availability, [
    { topic: "latchkey/gateways/hall/availability" },
    { topic: `latchkey/${SERIAL}/availability` },
  ]);
  assert.deepEqual([root.availability_mode, root.origin.name], ["all", "Latchkey"]);
  assert.deepEqual(components.lock, {
    platform: "lock",
    unique_id: `latchkey_${SERIAL}_lock`,
    name: null,
    state_topic: `latchkey/${SERIAL}/state`,
    command_topic: `latchkey/${SERIAL}/set`,
    payload_open: "OPEN",
  });
  const kinds = Object.entries(components).map(([key, entity]) => [key, entity.platform, entity.device_class]);
  assert.deepEqual(kinds, [
    ["lock", "lock", undefined],
    ["battery", "sensor", "battery"],
    ["charging", "binary_sensor", "battery_charging"],
    ["door", "binary_sensor", "door"],
    ["half_locked", "binary_sensor", undefined],
    ["signal", "sensor", "signal_strength"],
    ["certificate", "sensor", "timestamp"],
    ["activity", "event", undefined],
  ]);
  assert.equal(new Set(Object.values(components).map((entity) => entity.unique_id)).size, 8);
  assert.deepEqual(components.activity.availability, [root.availability[0]]);
});

Deno.test("open is offered only when allowed, and a GO has no charger", () => {
  assert.ok(!("payload_open" in config({ allow: ["lock", "unlock"] }).components.lock));
  assert.ok(!("charging" in config({ lock: { type: 4 } }).components));
});

Deno.test("activity names trigger and user, and leaves out what is no news", () => {
  const event = { type: "state", jammed: false, trigger: "pin", who: { kind: "pin", id: 0 }, initial: false };
  const told = (change, before = "unlocking") => activity({ ...event, state: "unlocked", ...change }, before);
  assert.deepEqual(told({}), { event_type: "unlocked", trigger: "pin", user: 0, user_kind: "pin" });
  const news = [{ state: "locked" }, { state: "pulled" }, { state: "partly-open" }, { jammed: true }]
    .map((change) => told(change).event_type);
  assert.deepEqual(news, ["locked", "opened", "half_locked", "jammed"]);
  assert.ok(news.every((type) => config().components.activity.event_types.includes(type)));
  const quiet = [{ initial: true }, { initial: true, jammed: true }, { state: "updating" }, { state: "locking" }];
  for (const change of quiet) assert.equal(told(change), undefined);
  assert.equal(told({}, "pulled"), undefined);
  assert.equal(activity({ type: "move", outcome: "done" }, "locked"), undefined);
});

Deno.test("a topic is read back as what it was made from, under any prefix", () => {
  const level = fc.oneof(fc.stringMatching(/^[\w-]{1,8}$/), fc.constantFrom("gateways", "set", "owner", "status"));
  const prefix = fc.array(level, { minLength: 1, maxLength: 3 }).map((levels) => levels.join("/"));
  fc.assert(
    fc.property(prefix, prefix, level, (ours, theirs, name) => {
      const topics = new Topics(ours, theirs);
      assert.deepEqual(topics.parse(topics.lock(SERIAL, "set")), { kind: "set", serial: SERIAL });
      assert.deepEqual(topics.parse(topics.gateway(name)), { kind: "gateway", name });
      assert.deepEqual(topics.parse(`${theirs}/status`), { kind: "home-assistant" });
      assert.equal(topics.parse(`other/${topics.lock(SERIAL, "set")}`), undefined);
    }),
    { seed: 1 },
  );
});
