// Hours and uses at the door, on a fake clock that starts on Monday 21 December 2026 at 00:00 UTC.
import { ACTIONS, addToken, addUser, managePeople } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { createGatewayRig } from "./rig.ts";
import { basic, bearer, PASSWORD } from "./support.ts";

function holder(rig, limits, options) {
  return addToken(rig.home, "guest", { actions: ACTIONS, timeZone: "UTC", ...limits }, options);
}
const left = (rig) => managePeople(rig.home).list().find(({ name }) => name === "guest").grant.uses;
const ask = async (rig, move, options) => (await rig.run(rig.http(move, options))).code ?? "done";

Deno.test("hours and a start hold over HTTP and the Bridge API, and the holder is told when to come", async () => {
  await using rig = await createGatewayRig();
  const token = holder(rig, { hours: "mon 00:01-00:02" });
  const hub = addToken(rig.home, "late", { actions: ACTIONS, startsAt: Date.now() + 60_000 }, { bridge: true });
  assert.match((await rig.run(rig.http("unlock", { token }))).detail, /Monday 21 December 2026 at 00:01 \(UTC\)/);
  assert.equal(await rig.run(rig.bridge("unlock", { token: hub })), 403);
  const { access } = await (await rig.send("/api/session", { headers: bearer(token) })).json();
  assert.deepEqual([access.refusal, access.nextAt], ["outside-hours", "2026-12-21T00:01:00.000Z"]);
  assert.deepEqual(rig.sim.moves, []);

  await rig.pass(61_000);
  assert.equal(await ask(rig, "unlock", { token }), "done");
  assert.equal(await rig.run(rig.bridge("lock", { token: hub })), 204);
  await rig.pass(60_000);
  assert.equal(await ask(rig, "lock", { token }), "outside-hours");
  assert.deepEqual(rig.refusals(), ["outside-hours", "not-started", "outside-hours"]);
  assert.deepEqual(rig.sim.moves, ["unlock", "lock"]);
});

for (const how of ["time passes", "the clock is set"]) {
  Deno.test(`a waiting move does not start once its hours have ended because ${how}, and costs no use`, async () => {
    await using rig = await createGatewayRig();
    const token = holder(rig, { hours: "mon 00:00-00:01", uses: 1 });
    await rig.pass(45_000);
    const comeBack = rig.sendAway();
    const waiting = rig.http("open", { token });
    await rig.pass(how === "time passes" ? Date.UTC(2026, 11, 21, 0, 1) - Date.now() : 1000);
    if (how !== "time passes") rig.stepClock(60_000);
    comeBack();
    assert.equal((await rig.run(waiting)).code, "cancelled");
    await rig.pass(30_000);
    assert.deepEqual([rig.sim.moves, left(rig)], [[], 1]);
  });
}

Deno.test("a clock that is behind admits nobody whose access depends on it, and everyone else", async () => {
  await using rig = await createGatewayRig();
  const limits = [{ hours: "daily" }, { startsAt: 1 }, { expiresAt: Date.now() + 86_400_000 }, { uses: 1 }, {}];
  const tokens = limits.map((limit, n) => addToken(rig.home, `t${n}`, { actions: ACTIONS, ...limit }));
  const { link } = managePeople(rig.home).invite("Anna", { actions: ["lock"] }, { url: "http://door.test" });
  const accept = () => rig.send("/api/invitation", { method: "POST", headers: bearer(link.split("=")[1]) });
  const outcomes = async () => {
    const codes = [];
    for (const token of tokens) codes.push(await ask(rig, "lock", { token }));
    return [...codes, (await accept()).status];
  };
  rig.home.clock.now();
  rig.stepClock(-3_600_000);
  assert.deepEqual(await outcomes(), [...Array(3).fill("clock-untrusted"), "done", "done", 503]);
  rig.stepClock(3_600_000);
  await rig.pass(15_000);
  assert.deepEqual(await outcomes(), [...Array(5).fill("done"), 200]);
});

Deno.test("requests at the same moment cannot overspend, and locking is free", async () => {
  await using rig = await createGatewayRig();
  const token = holder(rig, { uses: 2 });
  const replies = await rig.run(Promise.all(Array.from({ length: 6 }, () => rig.http("open", { token }))));
  assert.deepEqual(replies.map(({ code }) => code ?? "done").sort(), ["done", "done", ...Array(4).fill("used-up")]);
  await rig.pass(10_000);
  assert.equal(await ask(rig, "lock", { token }), "done");
  assert.equal(rig.sim.pulls, 2);

  managePeople(rig.home).change("token:guest", { uses: 1 });
  await rig.pass(10);
  assert.deepEqual([await ask(rig, "unlock", { token }), await ask(rig, "unlock", { token })], ["done", "used-up"]);
});

Deno.test("a move that never reached the lock, and a replayed key, spend nothing", async () => {
  await using rig = await createGatewayRig();
  const token = holder(rig, { uses: 1 });
  const comeBack = rig.sendAway();
  assert.equal(await ask(rig, "unlock", { token }), "unreachable");
  assert.equal(left(rig), 1);
  comeBack();
  await rig.pass(60_000);
  for (let round = 0; round < 2; round++) assert.equal(await ask(rig, "unlock", { token, key: "a" }), "done");
  assert.equal(await ask(rig, "unlock", { token, key: "b" }), "used-up");
  assert.deepEqual(rig.sim.moves, ["unlock"]);
});

for (const command of ["unlock?mode=3", "unlock?mode=4"]) {
  Deno.test(`a Bridge client's retry of ${command} is free, but not for ever`, async () => {
    await using rig = await createGatewayRig();
    const token = holder(rig, { uses: 1 }, { bridge: true });
    const statuses = [];
    for (let round = 0; round < 7; round++) {
      const [status] = await Promise.all([rig.bridge(command, { token }), rig.pass(10_500)]);
      statuses.push(status);
    }
    assert.deepEqual(statuses, [204, 204, 204, 204, 403, 403, 403]);
  });
}

Deno.test("the count holds on a full disk, and across a crash in the middle of a move", async () => {
  await using rig = await createGatewayRig();
  const token = holder(rig, { uses: 2 });
  rig.disk = "full";
  assert.equal(await ask(rig, "unlock", { token }), "done");
  await rig.run(rig.http("lock"));
  const running = rig.http("unlock", { token });
  await rig.pass(200);
  await rig.restart(rig.crash);
  await rig.run(running);
  assert.equal(await ask(rig, "unlock", { token }), "used-up");
  rig.disk = null;
  await rig.restart();
  assert.equal(await ask(rig, "unlock", { token }), "used-up");
});

Deno.test("a new holder of a name starts a new count, and narrowed rights call off a waiting move", async () => {
  await using rig = await createGatewayRig();
  assert.equal(await ask(rig, "unlock", { token: holder(rig, { uses: 1 }) }), "done");
  managePeople(rig.home).revoke("token:guest");
  assert.deepEqual(rig.home.shelf("uses", { deferred: true }).entries(), []);
  const token = holder(rig, { uses: 1 });
  const comeBack = rig.sendAway();
  const waiting = rig.http("open", { token });
  await rig.pass(1000);
  managePeople(rig.home).change("token:guest", { actions: ["status"] });
  await rig.pass(100);
  comeBack();
  assert.deepEqual([(await rig.run(waiting)).code, rig.sim.pulls, left(rig)], ["cancelled", 0, 1]);
});

Deno.test("a user signs in on a full disk", async () => {
  await using rig = await createGatewayRig();
  await addUser(rig.home, "owner", PASSWORD, { actions: ACTIONS });
  rig.disk = "full";
  const { token } = await (await rig.send("/api/session", { method: "POST", headers: basic("owner", PASSWORD) }))
    .json();
  assert.equal(await ask(rig, "unlock", { token }), "done");
});
