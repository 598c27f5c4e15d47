// Door rule 5 at the gateway: what expired, was abandoned or is a replay never runs.
import { addToken } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { createGatewayRig, sign } from "./rig.ts";

const WAYS = {
  "HTTP": (rig, signal) => rig.http("open", { signal }),
  "HTTP with a key": (rig, signal) => rig.http("open", { signal, key: "a" }),
  "the Bridge API": (rig, signal) => rig.bridge("unlock?mode=3", { signal }),
  "the Bridge API's mode 4": (rig, signal) => rig.bridge("unlock?mode=4", { signal }),
};

for (const [way, ask] of Object.entries(WAYS)) {
  Deno.test(`${way}: a client that hangs up while the lock is away moves nothing`, async () => {
    await using rig = await createGatewayRig();
    const [comeBack, client] = [rig.sendAway(), new AbortController()];
    ask(rig, client.signal);
    await rig.pass(1000);
    client.abort();
    comeBack();
    await rig.pass(40_000);
    assert.deepEqual([rig.door.status.connected, rig.sim.moves], [true, []]);
  });

  Deno.test(`${way}: after a stall, a hang-up that is read behind its request is heard in time`, async () => {
    await using rig = await createGatewayRig();
    const client = new AbortController();
    rig.stall(4000);
    ask(rig, client.signal);
    await rig.pass(150);
    client.abort();
    await rig.pass(20_000);
    assert.deepEqual(rig.sim.moves, []);
    rig.stall(4000);
    await rig.run(ask(rig));
    assert.equal(rig.sim.moves[0], "unlock", "A client that has waited is served");
  });
}

Deno.test("a deadline counts the time in a socket, and the time that the body took", async () => {
  await using rig = await createGatewayRig();
  const body = '{"timeoutMs": 3000}';
  rig.stall(4000);
  assert.equal((await rig.run(rig.http("open", { body }))).code, "expired");
  await rig.pass(1000);
  const slow = new ReadableStream({
    start: (controller) =>
      void setTimeout(() => (controller.enqueue(new TextEncoder().encode(body)), controller.close()), 3001),
  });
  assert.equal((await rig.run(rig.http("open", { body: slow }))).code, "expired");
  rig.stall(7000);
  assert.equal(await rig.run(rig.bridge("unlock")), 406);
  assert.deepEqual([rig.sim.moves, rig.refusals()], [[], ["expired", "expired", "expired"]]);
});

for (const [what, standStill] of [["a long stall", "stall"], ["the machine's sleep", "jump"]]) {
  Deno.test(`what is read just after ${what} moves nothing, on any way in`, async () => {
    await using rig = await createGatewayRig();
    rig.mqtt("OPEN");
    rig[standStill](12_000);
    assert.deepEqual([(await rig.run(rig.http("open"))).code, await rig.run(rig.bridge("pull"))], ["unavailable", 406]);
    await rig.pass(10_000);
    assert.deepEqual(rig.sim.moves, []);
  });
}

Deno.test("a step of the wall clock is no stall", async () => {
  await using rig = await createGatewayRig();
  rig.stepClock(3_600_000);
  rig.mqtt("UNLOCK");
  await rig.pass(10);
  assert.equal((await rig.run(rig.http("lock"))).status, 200);
  assert.deepEqual(rig.sim.moves, ["unlock", "lock"]);
});

for (const mqttVersion of [4, 5]) {
  Deno.test(`MQTT level ${mqttVersion}: a retained command never runs, and no command stays on the broker`, async () => {
    await using rig = await createGatewayRig({ mqttVersion });
    rig.mqtt("OPEN", { retain: true });
    await rig.pass(100);
    assert.match(rig.logs.at(-1).message, /retained.*Publish messages without "retain" flag/);
    await rig.restart(() => rig.stop().then(() => rig.mqtt("OPEN", { retain: true })));
    for (const payload of ["UNLOCK", "LOCK"]) rig.mqtt(payload);
    await rig.pass(20_000);
    assert.deepEqual([rig.sim.moves, rig.broker.retained.has(rig.topic("set"))], [["unlock", "lock"], false]);
  });
}

Deno.test("a scene's stamp serves the same command from the same address, once for each lock, for 2 s", async () => {
  await using rig = await createGatewayRig({ locks: [1, 2, 3].map(() => ({ state: 2 })) });
  await rig.pass(5000);
  const value = rig.stamp();
  const send = (command, id, client) => rig.bridge(command, { value, id, client });
  const asked = [send("lock", 1), send("lock", 2), send("lock", 2), send("pull", 3), send("lock", 3, "192.0.2.66")];
  assert.deepEqual(await rig.run(Promise.all(asked)), [204, 204, 401, 401, 401]);
  await rig.pass(2000);
  assert.equal(await rig.run(send("lock", 3)), 401);
  assert.deepEqual(rig.sims.map(({ moves }) => moves), [["lock"], ["lock"], []]);
});

Deno.test("a stamp moves nothing after it has read, asked for another mode, or failed", async () => {
  await using rig = await createGatewayRig({ locks: [{}, {}] });
  const uses = [
    (value) => rig.bridgeRead(value),
    (value) => rig.bridge("unlock?mode=3", { value, id: 2 }),
    (value) => rig.bridge("unlock?mode=3", { value, id: 9 }),
    (value) => rig.bridge("unlock?mode=4", { value, id: 9, client: "192.0.2.66" }),
    (value) => rig.bridge("unlock?mode=7", { value }),
  ];
  for (const use of uses) {
    const value = rig.stamp();
    await rig.run(use(value));
    assert.equal(await rig.run(rig.bridge("unlock?mode=4", { value })), 401);
  }
  assert.deepEqual(rig.sim.moves, []);
});

Deno.test("under a clock that is an hour slow, a right token gets 503, and its stamp is not good later", async () => {
  await using rig = await createGatewayRig();
  const value = rig.stamp();
  rig.stepClock(-3_600_000);
  assert.match((await rig.bridgeRead())["error-description"], /clock/);
  assert.equal(await rig.run(rig.bridge("unlock", { value })), 503);
  assert.equal(await rig.run(rig.bridge("unlock", { token: "wrong" })), 401);
  rig.stepClock(3_600_000);
  assert.deepEqual([await rig.run(rig.bridge("unlock", { value })), rig.sim.moves], [401, []]);
  assert.equal(await rig.run(rig.bridge("unlock")), 204);
});

Deno.test("a refused stamp outlasts a further leap of the clock and a restart", async () => {
  await using rig = await createGatewayRig();
  const value = rig.stamp();
  rig.stepClock(3_600_000);
  await rig.bridgeRead(value);
  rig.stepClock(12 * 86_400_000);
  await rig.restart();
  await rig.restart();
  await rig.bridgeRead();
  await rig.pass(15_000);
  rig.stepClock(rig.trueNow() - Date.now());
  assert.equal(await rig.run(rig.bridge("unlock?mode=3", { value })), 401);
  assert.equal(await rig.run(rig.bridge("unlock?mode=3")), 204);
});

Deno.test("refused stamps do not pile up while either clock stays wrong", async () => {
  for (const [gatewayMs, clientMs] of [[12 * 86_400_000, 0], [0, -365 * 86_400_000]]) {
    await using rig = await createGatewayRig();
    await rig.bridgeRead();
    rig.stepClock(gatewayMs);
    for (let minute = 0; minute < 25; minute++) {
      await rig.bridgeRead(sign(rig.hub, rig.trueNow() + clientMs));
      await rig.pass(60_000);
    }
    const kept = rig.home.shelf("bridge-stamps", { deferred: true }).entries().length;
    assert(kept >= 9 && kept <= 12, `${kept} are kept`);
  }
});

Deno.test("an old stamp moves nothing under a clock that was set back to its time", async () => {
  await using rig = await createGatewayRig();
  const value = rig.stamp();
  await rig.bridgeRead(value);
  rig.stall(3_600_000);
  await rig.pass(40_000);
  await rig.bridgeRead();
  await rig.restart(() => rig.stop().then(() => rig.stepClock(-3_640_000)));
  assert.deepEqual([await rig.run(rig.bridge("unlock", { value })), rig.sim.moves], [503, []]);
});

Deno.test("a stamp that a full disk and a power cut have lost moves nothing, and a slow client's does", async () => {
  await using rig = await createGatewayRig();
  const slow = () => sign(rig.hub, rig.trueNow() - 120_000);
  assert.equal(await rig.run(rig.bridge("lock", { value: slow() })), 204);
  await rig.restart();
  assert.equal(await rig.run(rig.bridge("lock", { value: slow() })), 204);
  await rig.pass(1000);
  rig.disk = "full";
  const value = rig.stamp();
  await rig.bridgeRead(value);
  await rig.restart(() => rig.crash({ powerCut: true }).then(() => rig.pass(30_000)).then(() => rig.disk = null));
  await rig.restart();
  assert.deepEqual([await rig.run(rig.bridge("unlock", { value })), rig.sim.moves], [503, []]);
  assert.equal(await rig.run(rig.bridge("unlock")), 204);
});

Deno.test("a forced unlock needs `open` unless the lock says that it will not pull", async () => {
  await using rig = await createGatewayRig({
    locks: [{ settings: { autoPull: true }, faults: { alwaysAutoPull: true } }],
  });
  const token = rig.bridgeToken("guest", ["unlock"]);
  assert.deepEqual([await rig.run(rig.bridge("unlock?mode=2", { token })), rig.refusals()], [403, ["forbidden"]]);
  rig.sim.settings = { ...rig.sim.settings, autoPull: false };
  assert.equal(await rig.run(rig.bridge("unlock?mode=2", { token })), 204);
  await rig.pass(10_000);
  assert.deepEqual(rig.sim.moves, ["unlock"]);
});

Deno.test("a token that was seen to have expired stays so after a start with the clock behind", async () => {
  await using rig = await createGatewayRig();
  const grant = { actions: ["unlock"], expiresAt: Date.now() + 60_000 };
  const [token, hub] = [addToken(rig.home, "guest", grant), addToken(rig.home, "guest hub", grant, { bridge: true })];
  await rig.pass(61_000);
  assert.equal((await rig.run(rig.http("unlock", { token }))).status, 401);
  await rig.restart(() => rig.crash().then(() => rig.stepClock(-100_000)));
  assert.deepEqual([
    (await rig.run(rig.http("unlock", { token }))).status,
    await rig.run(rig.bridge("unlock", { token: hub })),
  ], [401, 401]);
});

Deno.test("MQTT 3.1.1: an old command does not run when its retained copy is erased or replaced at once", async () => {
  for (const next of ["", "LOCK", "something else"]) {
    await using rig = await createGatewayRig({ mqttVersion: 4 });
    rig.mqtt("OPEN", { retain: true });
    rig.mqtt(next, { retain: true });
    await rig.pass(10_000);
    assert.deepEqual(rig.sim.moves, []);
  }
});

Deno.test("MQTT 3.1.1: just after a command, a live one runs and an old one does not", async () => {
  await using rig = await createGatewayRig({ mqttVersion: 4 });
  for (const gapMs of [0, 1, 2, 3, 4, 5, 6, 7, 8, 252, 253, 254, 255, 256, 257]) {
    for (const retain of gapMs < 250 ? [true, false] : [true]) {
      await rig.run(rig.http("lock"));
      rig.mqtt("LOCK");
      await rig.pass(gapMs);
      rig.mqtt("UNLOCK", { retain });
      await rig.pass(10_000);
      assert.equal(rig.sim.state, retain ? 6 : 2, `${gapMs} ms later, retain ${retain}`);
    }
  }
});
