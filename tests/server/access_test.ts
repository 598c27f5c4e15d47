import { Hono } from "hono";
import { rulesFor } from "../../server/http/policy.ts";
import { ACTIONS, addToken, createGateway, revokeToken } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { assertProblem, BACK, bearer, FRONT, startGateway } from "./support.ts";

const OPEN = ["GET /", "GET /healthz", "GET /openapi.json"];

Deno.test("every route in the router is closed, but for the open list", async () => {
  await using site = await startGateway();
  const bridge = addToken(site.home, "bridge", { actions: ACTIONS }, { bridge: true });
  const answered = [];
  let walked = 0;
  for (const route of site.gateway.app.routes) {
    const path = route.path.replace(":serial", FRONT).replace("*", "lock");
    for (const method of route.method === "ALL" ? ["GET", "POST", "PUT", "DELETE"] : [route.method]) {
      for (const as of [{}, bearer("lk_wrong"), bearer(bridge)]) {
        const { status } = await site.send(method, path, { as, client: `192.0.2.${++walked}` });
        if (status !== 401) answered.push(`${method} ${route.path}`);
      }
    }
  }
  assert.deepEqual([...new Set(answered)], OPEN);
  assert.ok(walked > 50);
  assert.deepEqual(site.lock.moves, []);
});

Deno.test("a group with no stated access is closed", () => {
  const scheme = { name: "token" };
  const [rule] = rulesFor([{ name: "new", routes: [{ method: "GET", path: "/new" }] }], [scheme]);
  assert.deepEqual(rule.schemes, [scheme]);
});

Deno.test("the open routes tell nothing of any lock", async () => {
  await using site = await startGateway();
  for (const route of OPEN) {
    assert.doesNotMatch(await (await site.get(route.slice(4), { as: {} })).text(), /Front door|24310217/);
  }
});

Deno.test("both forms of the Bridge's path reach the Bridge, which takes no Bearer token", async () => {
  await using site = await startGateway({ bridgePlain: true });
  const token = addToken(site.home, "bridge", { actions: ACTIONS }, { bridge: true });
  for (const path of ["/v1.0/lock", "/:80/v1.0/lock"]) {
    assert.equal((await site.read(path, { as: { api_token: token } }))[0].serialNumber, FRONT);
    assert.equal((await site.get(path, { as: { api_token: site.owner } })).status, 401);
  }
});

Deno.test("each action opens its own routes and no others", async () => {
  await using site = await startGateway();
  const routes = {
    read: ["GET /api/locks", `GET /api/locks/${FRONT}`, `GET /api/locks/${FRONT}/history`, "GET /metrics"]
      .concat("HEAD /api/events"),
    lock: [`POST /api/locks/${FRONT}/lock`],
    unlock: [`POST /api/locks/${FRONT}/unlock`],
    open: [`POST /api/locks/${FRONT}/open`, `POST /api/locks/${FRONT}/pull`],
  };
  for (const action of ACTIONS) {
    const as = bearer(site.token({ actions: [action] }));
    for (const route of Object.values(routes).flat()) {
      const { status } = await site.send(...route.split(" "), { as });
      assert.equal(status, routes[action].includes(route) ? 200 : 403, `${action} on ${route}`);
    }
  }
  assert.deepEqual(site.lock.moves, ["unlock", "pull", "pull"]);
});

Deno.test("a token for one lock sees nothing of another", async () => {
  await using site = await startGateway({ locks: [{}, {}] });
  const as = bearer(site.token({ actions: ACTIONS, locks: [FRONT] }));
  const events = await site.events({ as });
  await site.send("POST", `/api/locks/${BACK}/unlock`);
  await site.move("unlock", { as });
  await events.next(({ type }) => type === "move");

  const texts = [events.text];
  for (const path of ["/api/locks", "/metrics", `/api/locks/${FRONT}/history`]) {
    texts.push(await (await site.get(path, { as })).text());
  }
  for (const text of texts) {
    assert.match(text, new RegExp(FRONT));
    assert.doesNotMatch(text, new RegExp(`${BACK}|Back door`));
  }
  for (const [method, tail] of [["GET", ""], ["GET", "/history"], ["POST", "/open"]]) {
    assert.deepEqual(
      await assertProblem(site.send(method, `/api/locks/${BACK}${tail}`, { as }), 403, "forbidden"),
      await assertProblem(site.send(method, `/api/locks/00000000-000000${tail}`, { as }), 403, "forbidden"),
    );
  }
  assert.equal(site.world.locks[1].pulls, 0);
});

Deno.test("expired and revoked tokens get 401, and refused moves enter the history", async () => {
  await using site = await startGateway();
  const expired = site.token({ actions: ACTIONS, expiresAt: Date.now() - 1 });
  const reader = site.token({ actions: ["read"] });
  assert.match(
    (await assertProblem(site.move("open", { as: bearer(expired) }), 401, "unauthorized")).detail,
    /expired/,
  );
  await assertProblem(site.move("unlock", { as: bearer(reader) }), 403, "forbidden");
  revokeToken(site.home, "OWNER");
  await assertProblem(site.move("pull"), 401, "unauthorized");

  assert.deepEqual(site.history("refusal").map(({ what, by, outcome }) => [what, by, outcome]), [
    ["open", "token:guest 1", "unauthorized"],
    ["unlock", "token:guest 2", "forbidden"],
    ["pull", "192.0.2.1", "unauthorized"],
  ]);
  assert.equal(site.logs.filter(({ message }) => message === "Refused a request").length, 3);
  assert.doesNotMatch(JSON.stringify(site.logs), /lk_/);
  assert.deepEqual(site.lock.moves, []);
});

Deno.test("a token in steady use fails on the very next request after it is revoked", async () => {
  await using site = await startGateway();
  // On a quick disk, deleting takes less time than the gateway trusts what it has read.
  const values = new Map();
  const shelf = site.home.shelf.bind(site.home);
  site.home.shelf = (name) => {
    if (name !== "bearer-tokens") return shelf(name);
    const [get, set, remove] = [values.get, values.set, values.delete].map((method) => method.bind(values));
    return { get, set, delete: remove, entries: () => [...values] };
  };
  await site.restart();
  for (let round = 1; round <= 20; round++) {
    const as = bearer(site.token({ actions: ["read"] }));
    assert.equal((await site.get("/api/locks", { as })).status, 200);
    revokeToken(site.home, `guest ${round}`);
    assert.equal((await site.get("/api/locks", { as, client: `192.0.2.${round}` })).status, 401);
  }
});

Deno.test("bad tokens are throttled, and a good one from the same address still works", async () => {
  await using site = await startGateway();
  const answers = [];
  for (let guess = 0; guess < 30; guess++) answers.push(await site.move("open", { as: bearer(`lk_${guess}`) }));
  assert.deepEqual(answers.slice(0, 10).map(({ status }) => status), Array(10).fill(401));
  const slowed = answers.filter(({ status }) => status === 429);
  assert.ok(slowed.length >= 15 && Number(slowed[0].headers.get("retry-after")) > 0);
  assert.ok(site.history("refusal").length <= 15);
  await assertProblem(site.get("/api/locks", { as: {} }), 401, "unauthorized");
  await assertProblem(site.get("/api/locks", { as: bearer("lk_x"), client: "192.0.2.2" }), 401, "unauthorized");
  assert.equal((await site.move("unlock")).status, 200);
});

Deno.test("a page on another site cannot move a lock, even with good credentials", async () => {
  await using site = await startGateway();
  for (
    const headers of [
      { "sec-fetch-site": "cross-site" },
      { "sec-fetch-site": "same-site", origin: "http://localhost:8123" },
      { origin: "http://localhost:8123" },
      { origin: "https://other.example" },
      { origin: "null" },
    ]
  ) await assertProblem(site.move("open", { headers }), 403, "cross-site");
  const preflight = await site.send("OPTIONS", `/api/locks/${FRONT}/open`, {
    headers: { origin: "https://a.example" },
  });
  assert.equal(preflight.headers.get("access-control-allow-origin"), null);
  assert.deepEqual(site.lock.moves, []);

  const behindProxy = { "sec-fetch-site": "same-origin", origin: "https://door.example" };
  for (const headers of [{ origin: "http://localhost" }, behindProxy]) {
    assert.equal((await site.move("lock", { headers })).status, 200);
  }
});

const staff = {
  name: "staff",
  authenticate(request) {
    const badge = request.headers.get("x-badge");
    if (badge === "torn") throw new Error("The directory is down.");
    return badge === "42" ? { name: "staff:42", grant: { actions: ["read", "unlock"] } } : undefined;
  },
};

Deno.test("a program's own scheme is asked, held to its grant, and denies when it throws", async () => {
  await using site = await startGateway({ schemes: [staff] });
  assert.equal((await site.move("unlock", { as: { "x-badge": "42" } })).status, 200);
  assert.equal(site.history("move")[0].by, "staff:42");
  await assertProblem(site.move("open", { as: { "x-badge": "42" } }), 403, "forbidden");
  await assertProblem(site.move("open", { as: { "x-badge": "7" } }), 401, "unauthorized");
  const { detail } = await assertProblem(site.move("open", { as: { "x-badge": "torn" } }), 500, "internal");
  assert.doesNotMatch(detail, /directory/);
  assert.equal(site.logs.at(-1).error, "The directory is down.");
});

Deno.test("a group sets the default, and a route overrides it", async () => {
  await using site = await startGateway({ schemes: [staff] });
  await site.restart({
    access: { "api": ["staff"], "GET /api/locks": ["staff", "token"], "GET /metrics": "anonymous", "GET /": ["token"] },
  });
  const statuses = async (path) => {
    const all = await Promise.all([{}, bearer(site.owner), { "x-badge": "42" }].map((as) => site.get(path, { as })));
    return all.map(({ status }) => status);
  };
  assert.deepEqual(await statuses(`/api/locks/${FRONT}`), [401, 401, 200]);
  assert.deepEqual(await statuses("/api/locks"), [401, 200, 200]);
  assert.deepEqual(await statuses("/metrics"), [200, 200, 200]);
  assert.deepEqual(await statuses("/"), [401, 200, 401]);
  assert.deepEqual(await statuses("http://rebound.example/metrics"), [401, 401, 401]);
  assert.deepEqual(await statuses("http://rebound.example/api/locks"), [401, 200, 401]);
});

Deno.test("access that is misspelt, or would open a move, is refused at the start", async () => {
  await using site = await startGateway();
  for (
    const options of [
      { access: { "GET /metric": "anonymous" } },
      { access: { api: ["tokens"] } },
      { access: { api: "anonymous" } },
      { schemes: [{ ...staff, name: "token" }] },
    ]
  ) await assert.rejects(createGateway(site.home, options), { name: "GatewayError", code: "invalid" });
});

Deno.test("the app can be mounted in another", async () => {
  await using site = await startGateway();
  const outer = new Hono().route("/doors", site.gateway.app).get("/own", (c) => c.text("mine"));
  await assertProblem(outer.request("/doors/api/locks"), 401, "unauthorized");
  const moved = await outer.request(`/doors/api/locks/${FRONT}/unlock`, {
    method: "POST",
    headers: bearer(site.owner),
  });
  assert.equal((await moved.json()).state, "unlocked");
  assert.match(await (await outer.request("/doors")).text(), /<title>Latchkey/);
  assert.equal(await (await outer.request("/own")).text(), "mine");
});
