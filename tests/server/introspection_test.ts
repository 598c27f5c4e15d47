import FakeTimers from "@sinonjs/fake-timers";
import * as fc from "fast-check";
import { once } from "node:events";
import { createServer } from "node:http";
import { OAuth2Server } from "oauth2-mock-server";
import { introspectionScheme } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { until } from "../support/until.ts";
import { createWorld } from "../support/world.ts";
import { assertProblem, BACK, bearer, FRONT, startGateway } from "./support.ts";

const CLIENT = { clientId: "gate way", clientSecret: "s3:cret+é" };
const GOOD = { active: true, sub: "robot", aud: ["other", "latchkey"], scope: "latchkey:read latchkey:unlock" };
const seconds = (fromNow) => Math.floor(Date.now() / 1000) + fromNow;
const check = (scheme, token, client) =>
  scheme.authenticate(new Request("http://localhost", { headers: bearer(token) }), client);

/** An OAuth server that is not ours. It answers every question with `body` and `statusCode`. */
async function startIssuer() {
  const server = new OAuth2Server();
  await server.issuer.keys.generate("ES256");
  await server.start(0, "127.0.0.1");
  const url = `http://127.0.0.1:${server.address().port}/introspect`;
  const issuer = {
    url,
    body: GOOD,
    statusCode: 200,
    asked: [],
    scheme: (options) => introspectionScheme({ url, ...CLIENT, ...options }),
    [Symbol.asyncDispose]: async () => void (server.listening && await server.stop()),
  };
  server.service.on("beforeIntrospect", (response, { headers }) => {
    issuer.asked.push(headers);
    Object.assign(response, { body: issuer.body, statusCode: issuer.statusCode });
  });
  return issuer;
}

function fake(...toFake) {
  const clock = FakeTimers.install({ now: Date.now(), toFake });
  return Object.assign(clock, { [Symbol.dispose]: () => clock.uninstall() });
}

Deno.test("an opaque token gets the rights that its issuer names, and none while the issuer is down", async () => {
  await using issuer = await startIssuer();
  await using site = await startGateway({ locks: [{}, {}], schemes: [issuer.scheme({ audience: "latchkey" })] });
  issuer.body = { ...GOOD, locks: [FRONT] };
  const as = bearer("opaque");
  assert.equal((await site.move("unlock", { as })).status, 200);
  assert.equal(site.history("move")[0].by, "oauth:robot");
  await assertProblem(site.move("open", { as }), 403, "forbidden");
  await assertProblem(site.get(`/api/locks/${BACK}`, { as }), 403, "forbidden");
  assert.deepEqual(issuer.asked.map(({ authorization }) => atob(authorization.slice(6))), [
    "gate%20way:s3%3Acret%2B%C3%A9",
  ]);

  issuer.body = { ...GOOD, exp: seconds(-1) };
  await assertProblem(site.get("/api/locks", { as: bearer("expired") }), 401, "unauthorized");
  await issuer[Symbol.asyncDispose]();
  await assertProblem(site.get("/api/locks", { as: bearer("another") }), 503, "unavailable");
  assert.equal((await site.get("/api/locks")).status, 200);
  assert.doesNotMatch(JSON.stringify(site.logs), /opaque|another|s3:cret/);
});

Deno.test("only a clear yes for a bearer access token admits", async () => {
  await using issuer = await startIssuer();
  const ask = (body) => (issuer.body = body, check(issuer.scheme({ audience: "latchkey" }), "token"));
  const refused = [
    { active: false },
    { aud: "other" },
    { aud: undefined },
    { exp: "never" },
    { nbf: seconds(300) },
    { sub: undefined },
    { locks: FRONT },
    { token_type: "refresh_token" },
    { token_type: "Bearer", token_use: "refresh_token" },
    { typ: "Refresh" },
    { cnf: { jkt: "x" } },
  ];
  for (const change of refused) assert.equal(await ask({ ...GOOD, ...change }), undefined, JSON.stringify(change));
  assert.equal((await ask({ ...GOOD, sub: undefined, client_id: "app" })).name, "oauth:app");
  for (const body of [{ ...GOOD, active: "true" }, [], { ...GOOD, padding: "x".repeat(70_000) }]) {
    await assert.rejects(ask(body), { code: "unavailable" });
  }
  const members = fc.dictionary(fc.constantFrom("sub", "aud", "exp", "nbf", "scope", "locks", "typ"), fc.jsonValue());
  await fc.assert(
    fc.asyncProperty(members, async (odd) => !(await ask({ ...GOOD, ...odd }))?.grant.actions.includes("open")),
    { seed: 1, numRuns: 50 },
  );
  issuer.statusCode = 401;
  await assert.rejects(ask(GOOD), { code: "unavailable", message: /client id or secret/ });
});

Deno.test("an answer holds for 30 s of the steady clock, for an open stream too", async () => {
  await using issuer = await startIssuer();
  using clock = fake("performance", "Date");
  for (const change of [{ body: { active: false } }, { body: { ...GOOD, scope: "" } }, { statusCode: 500 }]) {
    Object.assign(issuer, { body: GOOD, statusCode: 200, asked: [] });
    const scheme = issuer.scheme();
    const [identity] = await Promise.all([check(scheme, "token"), check(scheme, "token")]);
    clock.tick(30_000);
    identity.revoked();
    await check(scheme, "token");
    clock.tick(29_999);
    clock.setSystemTime(clock.now - 86_400_000);
    Object.assign(issuer, change);
    assert.ok(await check(scheme, "token"));
    assert.deepEqual([identity.revoked(), issuer.asked.length], [false, 2]);
    clock.tick(1);
    identity.revoked();
    const now = await check(scheme, "token").catch(() => undefined);
    assert.deepEqual(now?.grant.actions ?? [], []);
    await until(identity.revoked);
  }
});

Deno.test("the issuer sees no secret of the gateway's own, and no flood", async () => {
  await using issuer = await startIssuer();
  using _stopped = fake("performance");
  const scheme = issuer.scheme({ opaqueOnly: true });
  for (const token of ["lk_revoked", "lks_ended", "eyJhbGciOiJub25lIn0.e30."]) {
    assert.equal(await check(scheme, token), undefined);
  }
  assert.deepEqual(issuer.asked, []);

  await check(scheme, "good", "a");
  issuer.body = { active: false };
  for (let count = 0; count < 10; count++) await check(scheme, `wrong-${count}`, "a");
  await assert.rejects(check(scheme, "one-more", "a"), { code: "throttled" });
  assert.ok(await check(scheme, "good", "a"));
  const burst = await Promise.allSettled(Array.from({ length: 20 }, (_, n) => check(scheme, `burst-${n}`, "b")));
  assert.deepEqual([burst.filter(({ reason }) => reason?.code === "too-many").length, issuer.asked.length], [4, 27]);
});

Deno.test("the token goes in the form, a redirect is not followed, and silence ends after 5 s", async () => {
  await using elsewhere = await startIssuer();
  const forms = [];
  const server = createServer(async (request, response) => {
    if (forms.push((await request.toArray()).join("")) === 1) {
      response.writeHead(307, { location: elsewhere.url }).end();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  using _close = { [Symbol.dispose]: () => server.close().closeAllConnections() };
  const scheme = introspectionScheme({ ...CLIENT, url: `http://127.0.0.1:${server.address().port}` });
  await assert.rejects(check(scheme, "a+b&c"), { code: "unavailable" });
  assert.deepEqual([forms, elsewhere.asked], [["token=a%2Bb%26c&token_type_hint=access_token"], []]);

  using clock = fake("setTimeout", "clearTimeout");
  const waiting = assert.rejects(check(scheme, "slow"), { code: "unavailable", message: /in time/ });
  await once(server, "request");
  clock.tick(5000);
  await waiting;
});

Deno.test("serve takes the secret from a file or the environment, and refuses an unsafe set-up", async () => {
  await using issuer = await startIssuer();
  await using world = await createWorld();
  const serve = ["serve", "--port", "0", "--introspect-client-id", "gateway", "--introspect-url"];
  const env = { LATCHKEY_INTROSPECT_SECRET: "hunter2" };
  for (
    const [args, env_, message] of [
      [[issuer.url], {}, /LATCHKEY_INTROSPECT_SECRET/],
      [[issuer.url, "--introspect-secret-file", "hunter2"], {}, /cannot be read/],
      [[issuer.url.replace("//", "//a:hunter2@")], env, /no password/],
      [[issuer.url.replace("http", "ftp")], env, /https/],
    ]
  ) {
    const { code, stderr } = await world.cli([...serve, ...args], { env: env_ });
    assert.match(stderr, message);
    assert.deepEqual([code, stderr.includes("hunter2")], [2, false]);
  }

  const stop = new AbortController();
  let output = "";
  const onOutput = ({ stdout, stderr }) => output = stdout + stderr;
  const running = world.cli([...serve, issuer.url], { env, signal: stop.signal, onOutput });
  try {
    await until(() => /http:\/\/127\.0\.0\.1:\d+/.test(output));
    const [origin] = /http:\/\/127\.0\.0\.1:\d+/.exec(output);
    assert.equal(
      (await (await fetch(`${origin}/api/session`, { headers: bearer("opaque") })).json()).name,
      "oauth:robot",
    );
  } finally {
    stop.abort();
    await running;
  }
});
