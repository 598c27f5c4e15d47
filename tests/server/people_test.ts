import { DatabaseSync } from "node:sqlite";
import * as v from "valibot";
import { openHome } from "../../home/mod.ts";
import { identityOf } from "../../server/access/jwt.ts";
import * as schemas from "../../server/http/people_schemas.ts";
import { ACTIONS, addToken, addUser, managePeople, revokeToken } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { startBridge, startReceiver } from "./bridge/support.ts";
import { assertProblem, BACK, basic, bearer, FRONT, PASSWORD, startGateway } from "./support.ts";

const strictly = (schema, value) => v.parse(v.strictObject(schema.entries), value);

async function startHousehold(options) {
  const site = await startGateway(options);
  const admin = bearer(addToken(site.home, "admin", { actions: [...ACTIONS, "admin"] }));
  const call = (method, path, body, as = admin) => site.send(method, path, { as, body: JSON.stringify(body) });
  async function invite(body, as) {
    const reply = await (await call("POST", "/api/invitations", body, as)).json();
    assert.ok(reply.link, reply.detail);
    return { ...strictly(schemas.Invitation, reply), as: bearer(reply.link.split("#invite=")[1]) };
  }
  const accept = async ({ as }) => bearer((await (await site.send("POST", "/api/invitation", { as })).json()).token);
  const statusAs = async (as) => (await site.get("/api/locks", { as })).status;
  return Object.assign(site, { admin, call, invite, accept, statusAs });
}

Deno.test("an invitation is looked at freely, accepted once, and is no credential itself", async () => {
  await using site = await startHousehold({ locks: [{}, {}] });
  const invitation = await site.invite({ name: "Anna", locks: [FRONT], url: "https://door.example/door?x#y" });
  const { as, link } = invitation;
  assert.match(link, /^https:\/\/door\.example\/door\/#invite=lki_[0-9a-f]{64}$/);
  assert.match(atob(invitation.qr.replace("data:image/svg+xml;base64,", "")), /^<svg/);
  for (let look = 0; look < 2; look++) {
    const { name, doors, actions } = strictly(schemas.Preview, await site.read("/api/invitation", { as }));
    assert.deepEqual([name, doors, actions], ["Anna", ["Front door"], ["status", "lock", "unlock"]]);
  }
  await assertProblem(site.move("unlock", { as }), 401, "unauthorized");
  await assertProblem(
    site.move("unlock", { as: bearer(link.split("=")[1].replace("lki", "lkg")) }),
    401,
    "unauthorized",
  );

  const replies = await Promise.all([1, 2, 3].map(() => site.send("POST", "/api/invitation", { as })));
  assert.deepEqual(replies.map(({ status }) => status).sort(), [200, 401, 401]);
  const { token } = await replies.find(({ ok }) => ok).json();
  assert.match((await site.read("/api/invitation", { as })).detail, /Ask for a new one/);
  assert.equal((await site.move("unlock", { as: bearer(token) })).status, 200);
  await assertProblem(site.move("open", { as: bearer(token) }), 403, "forbidden");
  assert.deepEqual(site.lock.moves, ["unlock"]);

  const stored = new TextDecoder("latin1").decode(Deno.readFileSync(`${site.home.path}/home.db`));
  const seen = stored + JSON.stringify([site.logs, await site.read("/api/history", { as: site.admin })]);
  for (const secret of [link, token]) assert.ok(!seen.includes(secret.slice(-48)));
});

Deno.test("a link ends with its time, with a newer link, and with its guest", async () => {
  await using site = await startHousehold();
  const look = async ({ as }) => (await site.get("/api/invitation", { as })).status;
  const { link } = managePeople(site.home).invite("Brief", { actions: [] }, {
    url: "http://door.test",
    expiresAt: Date.now() + 1500,
  });
  const first = await site.invite({ name: "Anna" });
  await assertProblem(site.call("POST", "/api/invitations", { name: "ANNA" }), 409, "exists");
  const renew = async () => ({
    as: bearer((await (await site.call("POST", "/api/people/invitation?id=guest:anna")).json()).link.split("=")[1]),
  });
  const second = await renew();
  assert.deepEqual([await look(first), await look(second)], [401, 200]);
  const oldPhone = await site.accept(second);
  const third = await renew();
  assert.equal(await site.statusAs(oldPhone), 200);
  const newPhone = await site.accept(third);
  assert.deepEqual([await site.statusAs(oldPhone), await site.statusAs(newPhone)], [401, 200]);

  const fourth = await renew();
  const events = await site.events({ as: newPhone });
  assert.equal((await site.call("DELETE", "/api/people?id=guest:Anna")).status, 204);
  assert.deepEqual([await look(fourth), await site.statusAs(newPhone)], [401, 401]);
  await until(() => events.ended);
  await until(() => managePeople(site.home).list().find(({ name }) => name === "Brief").linkExpiresAt === null);
  assert.equal(await look({ as: bearer(link.split("=")[1]) }), 401);
});

Deno.test("status shows the door and the holder's own moves, and nothing of anyone else", async () => {
  await using site = await startHousehold({ bridgePlain: true });
  site.home.names.set(FRONT, { kind: "user", id: 8925 }, "Marta");
  await site.move("lock", { as: bearer(addToken(site.home, "anna", { actions: ["lock"] })) });
  revokeToken(site.home, "anna");
  const as = bearer(addToken(site.home, "anna", { actions: ["status", "lock"] }));
  const [own, full] = [await site.events({ as }), await site.events()];
  await site.move("unlock");
  await site.move("lock", { as });
  await site.move("open", { as });
  await own.next(({ type }) => type === "move");
  const resumed = await site.events({ as, headers: { "last-event-id": own.seen[0].id } });
  await resumed.next(({ type }) => type === "snapshot");

  assert.equal((await full.next(({ state }) => state === "unlocked")).whoName, "Marta");
  assert.ok((await site.read(`/api/locks/${FRONT}/history`)).some(({ whoName }) => whoName === "Marta"));
  assert.ok(own.seen.some(({ state }) => state === "unlocked"));
  const texts = [own.text, resumed.text];
  for (const path of [`/api/locks/${FRONT}/history`, "/api/history", "/api/history.csv", "/api/history?person=Marta"]) {
    texts.push(await (await site.get(path, { as })).text());
  }
  for (const text of texts) assert.doesNotMatch(text, /Marta|"id":8925|user 8925|owner|admin|remote|192\.0/);
  const entries = await site.read("/api/history", { as });
  assert.deepEqual(entries.map(({ kind, what }) => `${kind} ${what}`), ["refusal open", "move lock"]);
  for (const path of ["/metrics", "/api/people", "/api/settings", `/api/locks/${FRONT}/names`]) {
    await assertProblem(site.get(path, { as }), 403, "forbidden");
  }
  const hub = { api_token: addToken(site.home, "hub", { actions: ["status"] }, { bridge: true }) };
  assert.equal((await site.get("/v1.0/lock", { as: hub })).status, 200);
  assert.equal((await site.get("/v1.0/callback", { as: hub })).status, 403);
  await Promise.all([own, full, resumed].map((stream) => stream.cancel()));
});

Deno.test("people are listed with their last use, changed and signed out, and each change is in the history", async () => {
  await using site = await startHousehold();
  await addUser(site.home, "Ben", PASSWORD, { actions: ["read"] });
  const session = bearer(
    (await (await site.send("POST", "/api/session", { as: basic("ben", PASSWORD) })).json()).token,
  );
  const phone = await site.accept(await site.invite({ name: "Anna", uses: 3 }));
  const listed = async () =>
    Object.fromEntries(
      (await site.read("/api/people", { as: site.admin })).map((one) => [one.name, strictly(schemas.Person, one)]),
    );
  assert.equal((await listed()).Anna.lastUsedAt, null);
  await site.move("unlock", { as: phone });
  const { Anna, Ben } = await listed();
  assert.deepEqual([Anna.usesLeft, Anna.signedIn, Ben.signedIn], [2, true, true]);
  assert.ok(Date.now() - Date.parse(Anna.lastUsedAt) < 120_000);

  const change = async (body) => await (await site.call("PATCH", "/api/people?id=guest:Anna", body)).json();
  const changed = await change({ hours: "tuesdays 9-12", timeZone: "asia/tokyo", expiresAt: "2099-01-01" });
  assert.deepEqual([changed.hours, changed.timeZone, changed.expiresAt, changed.usesLeft], [
    "Tue 09:00-12:00",
    "Asia/Tokyo",
    "2099-01-01T15:00:00.000Z",
    2,
  ]);
  const lifted = await change({ hours: null, uses: null });
  assert.deepEqual([lifted.hours, lifted.usesLeft, lifted.expiresAt], [null, null, changed.expiresAt]);

  for (const id of ["guest:Anna", "user:Ben"]) await site.call("POST", `/api/people/sign-out?id=${id}`);
  assert.deepEqual([await site.statusAs(phone), await site.statusAs(session)], [401, 401]);
  await assertProblem(site.call("POST", "/api/people/sign-out?id=token:owner"), 400, "bad-request");
  const records = (await site.read("/api/history?person=anna", { as: site.admin })).reverse();
  assert.deepEqual(records.map((record) => strictly(schemas.HistoryRecord, record)).map(({ what, by }) => [what, by]), [
    ["invite", "token:admin"],
    ["accept", "guest:Anna"],
    ["unlock", "guest:Anna"],
    ["change", "token:admin"],
    ["change", "token:admin"],
    ["sign-out", "token:admin"],
  ]);
  assert.ok(records.every(({ client }) => client === "192.0.2.1"));
  assert.match(records[3].detail, /on every lock, until 2099-01-02 00:00, Tue 09:00-12:00 \(Asia\/Tokyo\), 2 uses/);
  assert.deepEqual((await site.read("/api/history?person=anna")).map(({ what, client }) => [what, client]), [
    ["unlock", null],
  ]);
});

Deno.test("nobody grants or manages more than they have", async () => {
  await using site = await startHousehold({ locks: [{}, {}] });
  const expiresAt = Date.now() + 86_400_000;
  // Open at all times but one minute, half a day from now.
  const hour = (new Date().getUTCHours() + 12) % 24;
  const at = (minute) => `${hour % 12 || 12}:${minute}${hour < 12 ? "am" : "pm"}`;
  const own = {
    actions: ["status", "unlock", "admin"],
    locks: [FRONT],
    hours: `${at(31)}-${at(30)}`,
    timeZone: "UTC",
  };
  const as = bearer(addToken(site.home, "tenant", { ...own, expiresAt }));
  const { person } = await site.invite({ name: "Friend", actions: ["unlock"] }, as);
  assert.deepEqual([person.locks, Date.parse(person.expiresAt), person.timeZone], [[FRONT], expiresAt, "UTC"]);

  const excesses = [
    ...[["open"], ["read"]].map((actions) => ({ actions })),
    ...[null, [BACK], ["no-such-lock"]].map((locks) => ({ locks })),
    ...[null, "2d"].map((expiresAt) => ({ expiresAt })),
    ...[null, "mon"].map((hours) => ({ hours })),
    { hours: own.hours, timeZone: "Asia/Tokyo" },
  ];
  for (const excess of excesses) {
    const body = { name: "More", actions: ["unlock"], ...excess };
    await assertProblem(site.call("POST", "/api/invitations", body, as), 403, "forbidden");
    for (const id of ["guest:Friend", "token:tenant"]) {
      await assertProblem(site.call("PATCH", `/api/people?id=${id}`, excess, as), 403, "forbidden");
    }
  }
  await site.invite({ name: "Opener", actions: ["open"], locks: [FRONT] });
  await site.invite({ name: "Lasting", actions: ["unlock"], locks: [FRONT] });
  await assertProblem(site.call("POST", "/api/people/invitation?id=guest:Lasting", {}, as), 403, "forbidden");
  await assertProblem(site.call("DELETE", "/api/people?id=guest:Opener", {}, as), 403, "forbidden");
  await assertProblem(site.call("DELETE", "/api/people?id=token:owner", {}, as), 404, "not-found");
  await assertProblem(site.call("PATCH", "/api/settings", { historyDays: 1 }, as), 403, "forbidden");
  assert.deepEqual((await site.read("/api/people", { as })).map(({ name, manageable }) => [name, manageable]), [
    ["Friend", true],
    ["Lasting", true],
    ["Opener", false],
    ["tenant", true],
  ]);
  const changes = (await site.read("/api/history", { as })).filter(({ kind }) => kind === "change");
  assert.deepEqual(changes.map(({ subject }) => subject), ["guest:Friend"]);

  const counted = bearer(site.token({ actions: [...ACTIONS, "admin"], uses: 5 }));
  await assertProblem(site.call("POST", "/api/invitations", { name: "More", uses: 1 }, counted), 403, "forbidden");
  const early = bearer(site.token({ actions: [...ACTIONS, "admin"], startsAt: expiresAt }));
  await assertProblem(site.get("/api/people", { as: early }), 403, "not-started");
  await assertProblem(site.get("/api/people"), 403, "forbidden");
});

Deno.test("a bad invitation names its fault, and adds nobody", async () => {
  await using site = await startHousehold();
  for (
    const [body, fault] of [
      [{ name: undefined }, /name is missing/],
      [{ name: "<b>" }, /cannot be a name/],
      [{ actions: ["fly"] }, /one of read/],
      [{ locks: [] }, /at least one lock/],
      [{ locks: ["1"] }, /no enrolled lock/],
      [{ hours: "9-5" }, /two ways/],
      [{ timeZone: "Mars/Olympus" }, /no time zone/],
      [{ expiresAt: "2020-01-01" }, /has passed/],
      [{ startsAt: "3d", expiresAt: "2d" }, /before the end/],
      [{ linkExpiresAt: "20w" }, /90 days/],
      [{ uses: 0 }, /whole number/],
      [{ url: "javascript:alert(1)" }, /address at which/],
      [{ use: 1 }, /not known/],
    ]
  ) {
    const sent = site.call("POST", "/api/invitations", { name: "Anna", ...body });
    assert.match((await assertProblem(sent, 400, "bad-request")).detail, fault);
  }
  assert.deepEqual(managePeople(site.home).list().map(({ name }) => name), ["admin", "owner"]);
});

Deno.test("the history is filtered by door, person and day, and text stays text in its CSV", async () => {
  await using site = await startHousehold({ locks: [{}, {}] });
  const as = site.admin;
  using sqlite = new DatabaseSync(`${site.home.path}/home.db`, { timeout: 5000 });
  const insert = sqlite.prepare("INSERT INTO history (at, serial, kind, what, actor) VALUES (?, ?, 'event', ?, ?)");
  insert.run(Date.parse("2026-10-24T21:59:59Z"), FRONT, "before", null);
  insert.run(Date.parse("2026-10-24T22:00:00Z"), FRONT, "first", "remote (user 7)");
  insert.run(Date.parse("2026-10-25T22:59:59Z"), BACK, "last", null);
  insert.run(Date.parse("2026-10-25T23:00:00Z"), BACK, "after", null);
  const name = '=HYPERLINK("x"), Zoë';
  assert.equal((await site.call("PUT", `/api/locks/${FRONT}/names`, { kind: "user", id: 7, name })).status, 204);
  assert.equal((await site.read(`/api/locks/${FRONT}/names`, { as })).find(({ id }) => id === 7).name, name);

  const day = "day=2026-10-25&timeZone=Europe/Warsaw";
  const found = async (query) => (await site.read(`/api/history?${query}`, { as })).map(({ what }) => what);
  assert.deepEqual(await found(day), ["last", "first"]);
  assert.deepEqual(await found(`${day}&serial=${BACK}`), ["last"]);
  assert.deepEqual(await found(`person=${encodeURIComponent(name.toUpperCase())}`), ["first"]);
  await assertProblem(site.get("/api/history?day=2026-02-30", { as }), 400, "bad-request");
  const csv = await (await site.get(`/api/history.csv?${day}&serial=${FRONT}`, { as })).bytes();
  assert.deepEqual(new TextDecoder("utf-8", { ignoreBOM: true }).decode(csv).split("\r\n"), [
    "\ufefftime,local time,door,serial,kind,what,by,name,outcome,address,subject,detail",
    `2026-10-24T22:00:00.000Z,2026-10-25 00:00,Front door,${FRONT},event,first,remote (user 7),"'=HYPERLINK(""x""), Zoë",,,,`,
    "",
  ]);

  assert.deepEqual(await (await site.call("PATCH", "/api/settings", { historyDays: 7 })).json(), { historyDays: 7 });
  assert.deepEqual([await found(day), await found("limit=2")], [[], ["keep-history", "name"]]);
});

Deno.test("a Bridge token's callbacks follow a change of its rights", async () => {
  await using receiver = startReceiver();
  await using site = await startBridge({ locks: [{}, {}] });
  await site.listen(receiver, { token: site.bridgeToken({ actions: ["read"], locks: [FRONT] }) });
  managePeople(site.home).change("bridge:hub 1", { locks: [BACK] });
  const [front, back] = site.world.locks;
  front.turnByHand(3);
  back.turnByHand(2);
  await until(() => receiver.states().includes(2));
  assert.ok(!receiver.states().includes(3));
});

Deno.test("an issuer's token has status and admin only by their own scopes", () => {
  const actionsOf = (scope) => identityOf({ sub: "anna", exp: 1, scope }).grant.actions;
  assert.deepEqual(actionsOf("latchkey:status latchkey:admin"), ["status", "admin"]);
  assert.deepEqual(actionsOf("latchkey:read admin"), ["read"]);
});

Deno.test("a long history is exported whole", async () => {
  await using site = await startHousehold();
  const numbers = Array.from({ length: 2000 }, (_, n) => String(n));
  for (const what of numbers) site.home.history.add({ serial: FRONT, kind: "move", what, by: "x", outcome: "done" });
  const lines = (await (await site.get("/api/history.csv?person=x")).text()).trim().split("\r\n").slice(1);
  assert.deepEqual(lines.map((line) => line.split(",")[5]).reverse(), numbers);
});

Deno.test("the tokens and users of format 1 keep exactly their rights, and no default includes admin", async () => {
  await using world = await createWorld({ locks: [], enrol: false });
  const path = await Deno.makeTempDir({ dir: world.folder });
  {
    using sqlite = new DatabaseSync(`${path}/home.db`);
    sqlite.exec(await Deno.readTextFile(new URL("../vectors/home-v1.sql", import.meta.url)));
  }
  await using home = await openHome({ path, radio: world.radio, env: world.env });
  assert.deepEqual(managePeople(home).list().map(({ id, grant }) => [id, grant]), [
    ["token:cleaner", { actions: ["read"], locks: [FRONT] }],
    ["bridge:hub", { actions: ["read"] }],
    ["user:owner", { actions: ["read"] }],
  ]);
  assert.deepEqual([home.history.keptDays, home.history.search().map(({ client }) => client)], [null, [null]]);
  assert.deepEqual(ACTIONS, ["read", "lock", "unlock", "open"]);
});
