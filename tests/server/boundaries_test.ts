// Where one person's access ends, on a fake clock that starts on Monday 21 December 2026 at 00:00 UTC.
import { ACTIONS, addToken, addUser, managePeople } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { createGatewayRig, sign } from "./rig.ts";
import { assertProblem, basic, bearer, PASSWORD, readEvents } from "./support.ts";

const ADMIN = { actions: [...ACTIONS, "admin"], timeZone: "UTC" };
const holder = (rig, name, grant) => bearer(addToken(rig.home, name, grant));

for (
  const [what, limits, end, status, code] of [
    ["is revoked", {}, (rig) => managePeople(rig.home).revoke("token:admin"), 401, "unauthorized"],
    ["loses a right", {}, (rig) => managePeople(rig.home).change("token:admin", { uses: 1 }), 401, "unauthorized"],
    ["leaves their hours", { hours: "mon 00:00-00:01" }, (rig) => rig.pass(60_000), 403, "outside-hours"],
  ]
) {
  Deno.test(`an administrator who ${what} while the body is on its way invites nobody`, async () => {
    await using rig = await createGatewayRig();
    const headers = holder(rig, "admin", { ...ADMIN, ...limits });
    let sender;
    const body = new ReadableStream({ start: (controller) => void (sender = controller) });
    const reply = rig.send("/api/invitations", { method: "POST", headers, body });
    await rig.pass(100);
    await end(rig);
    sender.enqueue(new TextEncoder().encode('{"name": "Anna"}'));
    sender.close();
    await assertProblem(reply, status, code);
    assert.ok(!managePeople(rig.home).list().some(({ kind }) => kind === "guest"));
  });
}

Deno.test("outside their hours, an administrator sees only what `status` or `read` shows", async () => {
  await using rig = await createGatewayRig();
  await rig.run(rig.http("unlock"));
  const limits = { hours: "mon 00:01-00:02", timeZone: "UTC" };
  const withStatus = holder(rig, "helper", { actions: ["status", "admin"], ...limits });
  const alone = holder(rig, "manager", { actions: ["admin"], ...limits });
  const count = async (path) => (await (await rig.send(path, { headers: withStatus })).json()).length;
  const paths = ["/api/history", `/api/locks/${rig.sim.serial}/history`];
  for (const path of paths) assert.equal(await count(path), 0);
  for (const path of ["/api/history", "/api/history.csv", "/api/health"]) {
    await assertProblem(rig.send(path, { headers: alone }), 403, "outside-hours");
  }
  assert.deepEqual((await (await rig.send("/api/session", { headers: alone })).json()).actions, ["admin"]);

  await rig.pass(60_000);
  for (const path of paths) assert.ok(await count(path) > 0);
  assert.equal((await rig.send("/api/health", { headers: alone })).status, 200);
});

Deno.test("a guest who resumes a stream is not told when the door moved meanwhile", async () => {
  await using rig = await createGatewayRig();
  const headers = holder(rig, "guest", { actions: ["status"] });
  async function listen(more) {
    const stream = readEvents(await rig.send("/api/events", { headers: { ...headers, ...more } }));
    await rig.pass(100);
    await stream.cancel();
    return stream.seen;
  }
  const [{ id }] = await listen();
  await rig.run(rig.http("unlock"));
  await rig.run(rig.http("lock"));
  for (const lastId of [id, id.replace(/\d+$/, "0")]) {
    assert.deepEqual((await listen({ "last-event-id": lastId })).map(({ type }) => type), ["snapshot"]);
  }
});

Deno.test("guests cannot take every event stream from the owner", async () => {
  await using rig = await createGatewayRig();
  const opened = [];
  for (let guest = 0; guest < 9; guest++) {
    const headers = holder(rig, `guest ${guest}`, { actions: ["status"] });
    const replies = await Promise.all(Array.from({ length: 30 }, () => rig.send("/api/events", { headers })));
    opened.push(replies.filter(({ ok }) => ok).length);
  }
  assert.deepEqual(opened, [...Array(8).fill(16), 0]);
  assert.equal((await rig.send("/api/events", { headers: bearer(rig.owner) })).status, 200);
});

Deno.test("a search through a long history lets other work run, and misses nothing", async () => {
  await using rig = await createGatewayRig();
  const add = (by) => rig.home.history.add({ serial: rig.sim.serial, kind: "move", what: "lock", by, outcome: "done" });
  for (let count = 0; count < 2000; count++) add(count % 950 === 0 ? "guest:Anna" : "mqtt");
  const search = (query) => rig.send(`/api/history?${query}`, { headers: bearer(rig.owner) });
  let timerRan = false;
  setTimeout(() => timerRan = true);
  const [ranMeanwhile, reply] = await rig.run(search("person=anna").then((reply) => [timerRan, reply]));
  assert.deepEqual([ranMeanwhile, (await reply.json()).length], [true, 3]);
  assert.equal((await (await rig.run(search("person=mqtt&limit=1000"))).json()).length, 1000);
});

Deno.test("signing a user out says so when the disk cannot keep it", async () => {
  await using rig = await createGatewayRig();
  await addUser(rig.home, "anna", PASSWORD, { actions: ACTIONS });
  const { token } = await (await rig.send("/api/session", { method: "POST", headers: basic("anna", PASSWORD) })).json();
  await rig.pass(10_000);
  rig.disk = "read-only";
  assert.throws(() => managePeople(rig.home).signOut("user:anna"), { code: "storage" });
  assert.equal((await rig.send("/api/session", { headers: bearer(token) })).status, 401);
  rig.disk = null;
});

Deno.test("hours that could not be read back are not stored", async () => {
  await using rig = await createGatewayRig();
  const spans = Array.from({ length: 21 }, (_, hour) => `${`${hour}`.padStart(2, "0")}:00-${hour + 1}:30`);
  const hours = `mon wed fri sun ${spans.map((span) => span.replace(/-(\d):/, "-0$1:")).join(" ")}`;
  assert.throws(() => addToken(rig.home, "guest", { ...ADMIN, hours }), /fewer periods/);
  assert.throws(() => managePeople(rig.home).change("token:owner", { hours }), /fewer periods/);
});

Deno.test("a scene still locks one door when its other is not served here", async () => {
  await using rig = await createGatewayRig();
  await rig.run(rig.http("unlock"));
  const value = rig.stamp();
  const lock = (id) => rig.run(rig.bridge("lock", { value, id }));
  assert.deepEqual([await lock(7), await lock(1), await lock("01")], [404, 204, 401]);
  await rig.pass(5000);
  assert.deepEqual(rig.sim.moves, ["unlock", "lock"]);
});

Deno.test("a press is not taken for a retry when a slow clock comes round to the time of an old one", async () => {
  await using rig = await createGatewayRig();
  await rig.run(rig.http("unlock"));
  const pull = () => rig.run(rig.bridge("pull", { value: sign(rig.hub, Date.now()) }));
  await rig.pass(200_000);
  const firstAt = Date.now();
  assert.equal(await pull(), 204);
  await rig.pass(20_000);
  await rig.restart(async () => (await rig.stop(), rig.stepClock(-100_000)));
  await rig.pass(firstAt + 11_000 - Date.now());
  assert.equal(await pull(), 204);
  await rig.pass(10_000);
  assert.deepEqual(rig.sim.moves, ["unlock", "pull", "pull"]);
});
