import { revokeToken } from "../../../server/mod.ts";
import { assert } from "../../support/assert.ts";
import { assertError, BACK, fakeClock, ID, stamp, startBridge } from "./support.ts";

const invalid = (pending) => assertError(pending, 401, "Invalid token");

Deno.test("Tedee's own vector signs in, as a header and as a query", async () => {
  await using site = await startBridge();
  site.home.shelf("bridge-tokens").set("BE9xnPnGfVUS", { name: "vector", bridge: true, grant: { actions: ["read"] } });
  using _clock = fakeClock({ now: 1691058833000, toFake: ["Date"], shouldAdvanceTime: false });
  const value = "e59d9763edc6e59f2faccf9a769e5cf170d68439c3fd67afae5e3e72d0463a711691058833000";
  assert.equal((await site.call("GET", "/bridge", { value })).status, 200);
  assert.equal((await site.call("GET", `/bridge?api_token=${value}`, { as: {} })).status, 200);
  await invalid(site.call("GET", "/bridge", { value: value.replace(/0$/, "1") }));
});

Deno.test("each kind of token works only on its own API", async () => {
  await using site = await startBridge({ bridgePlain: true });
  await invalid(site.call("GET", "/lock", { token: site.owner }));
  await invalid(site.call("GET", "/lock", { value: site.owner }));
  await invalid(site.get("/v1.0/lock"));
  await invalid(site.call("GET", "/no-such-route", { as: {} }));
  assert.equal((await site.get("/api/locks", { as: { authorization: `Bearer ${site.secret}` } })).status, 401);
});

Deno.test("a plain token passes only with the flag", async () => {
  await using site = await startBridge();
  await invalid(site.call("GET", "/lock", { value: site.secret }));
  assert.match(site.logs.at(-1).message, /in plain/);
  await site.restart({ bridgePlain: true });
  assert.equal(await site.command("lock", { value: site.secret }), 204);
  assert.equal(await site.command("lock"), 204);
  assert.ok(!JSON.stringify(site.logs).includes(site.secret));
});

Deno.test("reads share a value for 2 s, and it then moves nothing", async () => {
  await using site = await startBridge();
  using clock = fakeClock({ toFake: ["Date", "performance"], shouldAdvanceTime: false });
  const value = stamp(site.secret);
  const shared = await Promise.all(["/lock", "/bridge", "/callback"].map((path) => site.call("GET", path, { value })));
  assert.deepEqual(shared.map(({ status }) => status), [200, 200, 200]);
  await invalid(site.call("POST", `/lock/${ID}/unlock`, { value }));
  await invalid(site.call("PUT", "/callback", { value, json: [] }));
  await invalid(site.call("DELETE", "/callback/1", { value }));
  clock.tick(2000);
  assert.equal((await site.call("GET", "/lock", { value })).status, 200);
  clock.tick(1);
  await invalid(site.call("GET", "/lock", { value }));
  assert.deepEqual(site.lock.moves, []);
});

Deno.test("a value moves a lock once: at the same moment, in another spelling, and after a restart", async () => {
  await using site = await startBridge();
  const value = stamp(site.secret);
  assert.deepEqual(await Promise.all([site.command("unlock", { value }), site.command("pull", { value })]), [204, 401]);
  assert.equal(await site.command("pull", { value: value.toUpperCase() }), 401);
  await site.restart();
  assert.equal(await site.command("pull", { value }), 401);
  assert.deepEqual(site.lock.moves, ["unlock"]);
});

Deno.test("times may be out of order and 5 minutes off, and skew is logged as skew", async () => {
  await using site = await startBridge();
  using _clock = fakeClock({ toFake: ["Date"], shouldAdvanceTime: false });
  const at = (offset) => site.call("GET", "/bridge", { value: stamp(site.secret, Date.now() + offset) });
  for (const offset of [300_000, 0, -300_000]) assert.equal((await at(offset)).status, 200);
  for (const offset of [300_001, -300_001, -3_600_000]) {
    const response = await at(offset);
    assert.equal(response.status, 503);
    assert.match((await response.json())["error-description"], /clock/);
  }
  const skews = site.logs.filter(({ message }) => /skew/.test(message));
  assert.deepEqual(skews.map(({ skewSeconds }) => skewSeconds), [300, -300, -3600]);
  await invalid(site.call("GET", "/bridge", { value: stamp("wrong", Date.now() - 3_600_000) }));
  assert.doesNotMatch(site.logs.at(-1).message, /skew/);
});

Deno.test("wrong tokens are throttled, and the right one still passes", async () => {
  await using site = await startBridge();
  let response;
  for (let tries = 0; tries < 30 && response?.status !== 429; tries++) {
    response = await site.call("GET", "/lock", { token: "wrong" });
  }
  assert.equal(response.status, 429);
  assert.ok(Number(response.headers.get("retry-after")) > 0);
  assert.equal((await site.call("GET", "/lock")).status, 200);
});

Deno.test("a token has 500 requests a second", async () => {
  await using site = await startBridge({ bridgePlain: true });
  using clock = fakeClock({ toFake: ["Date", "performance"], shouldAdvanceTime: false });
  const status = async () => (await site.call("GET", "/bridge", { value: site.secret })).status;
  for (let count = 0; count < 500; count++) assert.equal(await status(), 200);
  assert.equal(await status(), 429);
  clock.tick(1000);
  assert.equal(await status(), 200);
});

Deno.test("a token's locks, actions, expiry and revocation hold", async () => {
  await using site = await startBridge({ locks: [{}, {}] });
  using clock = fakeClock({ toFake: ["Date"] });
  const token = site.bridgeToken({ actions: ["read", "lock"], locks: [BACK], expiresAt: Date.now() + 600_000 });
  assert.deepEqual((await site.json("GET", "/lock", { token })).map(({ serialNumber }) => serialNumber), [BACK]);
  await assertError(site.call("GET", `/lock/${ID}`, { token }), 404, "Device not found");
  assert.equal(await site.command("lock", { token }), 404);
  assert.equal((await site.call("POST", `/lock/${ID + 1}/unlock`, { token })).status, 403);
  const [{ kind, what, by, outcome }] = site.home.history.list(BACK);
  assert.deepEqual([kind, what, by, outcome], ["refusal", "unlock", "bridge:hub 1", "forbidden"]);

  const blind = site.bridgeToken({ actions: ["lock"] });
  for (const path of ["/lock", `/lock/${ID}`, "/callback"]) {
    assert.equal((await site.call("GET", path, { token: blind })).status, 403);
  }
  clock.tick(600_000);
  await invalid(site.call("GET", "/lock", { token }));
  revokeToken(site.home, "hub");
  await invalid(site.call("GET", "/lock"));
  assert.deepEqual(site.world.locks.flatMap(({ moves }) => moves), []);
});
