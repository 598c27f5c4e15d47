import { verifyPassword } from "../../server/access/passwords.ts";
import { Throttle } from "../../server/access/throttle.ts";
import { ACTIONS, addUser, removeUser, setPassword } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { assertProblem, basic, bearer, FRONT, PASSWORD, startGateway } from "./support.ts";

const ANNA = basic("anna", PASSWORD);

/** The second vector of RFC 7914, section 12, cut to 32 bytes. It is cheap, which keeps tests of counting quick. */
const RFC_HASH = {
  cost: { N: 1024, r: 8, p: 16 },
  salt: "4e61436c",
  hash: "fdbabe1c9d3472007856e7190d01e9fe7c6ad7cbc8237830e77376634b373162",
};

function addQuickUser(home) {
  home.shelf("users").set("rfc", { name: "rfc", grant: { actions: ACTIONS }, createdAt: 0, password: RFC_HASH });
  return basic("rfc", "password");
}

async function signIn(site, as) {
  return bearer((await (await site.send("POST", "/api/session", { as })).json()).token);
}

Deno.test("passwords are checked by RFC 7914's scrypt", async () => {
  assert.equal(await verifyPassword("password", RFC_HASH), true);
  assert.equal(await verifyPassword("Password", RFC_HASH), false);
});

Deno.test("Basic takes a name in any case and a password in either Unicode form", async () => {
  await using site = await startGateway();
  await addUser(site.home, "Zoë", "pässword: 1", { actions: ["read"], locks: [FRONT] });
  const caller = await site.read("/api/session", { as: basic("ZOË".normalize("NFD"), "pässword: 1".normalize("NFD")) });
  assert.deepEqual(caller, { name: "user:Zoë", actions: ["read"], locks: [FRONT], expiresAt: null });
  assert.deepEqual(
    await assertProblem(site.get("/api/locks", { as: basic("Zoë", "wrong") }), 401, "unauthorized"),
    await assertProblem(site.get("/api/locks", { as: basic("nobody", "wrong") }), 401, "unauthorized"),
  );
});

Deno.test("a new password ends the old one, its sessions and their streams", async () => {
  await using site = await startGateway();
  await addUser(site.home, "anna", PASSWORD, { actions: ACTIONS });
  const session = await signIn(site, ANNA);
  const events = await site.events({ as: session });
  assert.equal(await setPassword(site.home, "Anna", "another password"), true);
  await until(() => events.ended);
  for (const as of [ANNA, session]) await assertProblem(site.get("/api/locks", { as }), 401, "unauthorized");
  assert.equal((await site.get("/api/locks", { as: basic("anna", "another password") })).status, 200);
});

Deno.test("a session outlives a restart, and ends on signing out, as the 21st, or with its user", async () => {
  await using site = await startGateway();
  const user = addQuickUser(site.home);
  const works = async (as) => (await site.get("/api/locks", { as })).status === 200;
  const sessions = [];
  for (let count = 0; count < 21; count++) sessions.push(await signIn(site, user));
  await site.restart();
  const alive = [];
  for (const as of sessions) if (await works(as)) alive.push(as);
  assert.equal(alive.length, 20);

  assert.equal((await site.send("DELETE", "/api/session", { as: alive[0] })).status, 204);
  assert.deepEqual([await works(alive[0]), await works(alive[1])], [false, true]);
  // Or a session could renew itself for ever.
  await assertProblem(site.send("POST", "/api/session", { as: alive[1] }), 401, "unauthorized");
  removeUser(site.home, "rfc");
  assert.deepEqual([await works(alive[1]), await works(user)], [false, false]);
});

Deno.test("guesses sent all at once are throttled, and the owner keeps every other way in", async () => {
  await using site = await startGateway();
  const user = addQuickUser(site.home);
  const session = await signIn(site, user);
  const guesses = Array.from({ length: 40 }, (_, n) => site.get("/api/locks", { as: basic("rfc", `guess ${n}`) }));
  // Even the right password, or the throttle would tell a guesser when it had hit.
  const right = site.get("/api/locks", { as: user });
  const statuses = (await Promise.all(guesses)).map(({ status }) => status);
  assert.deepEqual(statuses, [...Array(10).fill(401), ...Array(30).fill(429)]);
  await assertProblem(right, 429, "throttled");
  for (const options of [{ as: session }, { as: bearer(site.owner) }, { as: user, client: "192.0.2.2" }]) {
    assert.equal((await site.get("/api/locks", options)).status, 200);
  }
});

Deno.test("many addresses can queue only 16 checks, and one good client's burst counts as one", async () => {
  await using site = await startGateway();
  const user = addQuickUser(site.home);
  const burst = async (options) =>
    (await Promise.all(Array.from({ length: 40 }, (_, n) => site.get("/api/locks", options(n))))).map((r) => r.status);
  assert.deepEqual(
    await burst((n) => ({ as: basic("rfc", "guess"), client: `192.0.2.${n}` })),
    [...Array(16).fill(401), ...Array(24).fill(429)],
  );
  assert.deepEqual(await burst(() => ({ as: user })), Array(40).fill(200));
});

Deno.test("passwords are not taken under a stranger's DNS name", async () => {
  await using site = await startGateway({ hosts: ["Door.Example.org"] });
  const as = addQuickUser(site.home);
  for (const host of ["rebound.example", "door.example.org.rebound.example", "local.example", "127.0.0.1.example"]) {
    const { detail } = await assertProblem(site.get(`http://${host}/api/locks`, { as }), 401, "unauthorized");
    assert.ok(detail.includes(`--allow-host ${host}`));
  }
  const own = ["door.example.org.:81", "192.0.2.9", "[::1]:8080", "raspberrypi", "pi.local", "pi.home.arpa"];
  for (const origin of [...own.map((host) => `http://${host}`), "https://any.example"]) {
    assert.equal((await site.get(`${origin}/api/locks`, { as })).status, 200, origin);
  }
});

Deno.test("Basic is offered to programs, and never to a browser", async () => {
  await using site = await startGateway();
  const challenge = async (agent) =>
    (await site.get("/api/locks", { as: { "user-agent": agent } })).headers.get("www-authenticate");
  assert.match(await challenge("Wget/1.21"), /^Bearer realm=.*, Basic realm=/);
  assert.equal(await challenge("Mozilla/5.0 (iPhone)"), 'Bearer realm="Latchkey"');
});

Deno.test("the throttle allows ten failures and then one every six seconds, however hard it is pressed", () => {
  let now = 0;
  const throttle = new Throttle(() => now);
  for (let count = 0; count < 10; count++) {
    assert.equal(throttle.retryAfter("a"), 0);
    throttle.fail("a");
  }
  for (let count = 0; count < 1000; count++) throttle.fail("a");
  assert.deepEqual([throttle.retryAfter("a"), throttle.retryAfter("b")], [6, 0]);
  now = 6_000;
  assert.equal(throttle.retryAfter("a"), 0);
  throttle.fail("a");
  assert.equal(throttle.retryAfter("a"), 6);
  for (let client = 0; client < 10_000; client++) throttle.fail(String(client));
  assert.equal(throttle.retryAfter("a"), 0, "the oldest of 10,000 is forgotten");
});
