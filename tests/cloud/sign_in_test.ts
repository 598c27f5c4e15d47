import * as fc from "fast-check";
import { createHash } from "node:crypto";
import { inspect } from "node:util";
import { finishSignIn, readClaims } from "../../cloud/mod.ts";
import { assert } from "../support/assert.ts";
import { account, begin, fakeClock, REDIRECT_URI, replies, signedIn, visit } from "./support.ts";

const TOKEN = /POST \/oauth\/token/;
const HOUR_MS = 3_600_000;
const formOf = ({ body }) => Object.fromEntries(new URLSearchParams(body));

Deno.test("the URL and the token request are as Tedee documents them", async () => {
  await using it = await account();
  const pending = await begin(it.sim, { scopes: ["Lock.Operate", "offline_access"] });
  const scope =
    "https://tedee.onmicrosoft.com/api/user_impersonation https://tedee.onmicrosoft.com/api/Lock.Operate offline_access";
  const common = { client_id: "app", redirect_uri: REDIRECT_URI, scope };
  assert.match(pending.verifier, /^[\w-]{43}$/);
  assert.deepEqual(Object.fromEntries(new URL(pending.url).searchParams), {
    ...common,
    response_type: "code",
    response_mode: "query",
    state: pending.state,
    code_challenge: createHash("sha256").update(pending.verifier).digest("base64url"),
    code_challenge_method: "S256",
  });

  const answer = new URL(await visit(pending.url));
  const tokens = await finishSignIn(JSON.parse(JSON.stringify(pending)), answer);
  const grant = {
    grant_type: "authorization_code",
    code: answer.searchParams.get("code"),
    code_verifier: pending.verifier,
  };
  assert.deepEqual(formOf(it.sent(TOKEN)[0]), { ...common, ...grant });
  assert.equal(tokens.expiresAt - tokens.issuedAt, 4 * HOUR_MS);
  assert.equal(tokens.refreshExpiresAt - tokens.issuedAt, 14 * 24 * HOUR_MS);
  assert.equal(readClaims(tokens.accessToken).email, "owner@example.com");
  assert.deepEqual(JSON.parse(JSON.stringify(tokens)), tokens);
});

Deno.test("the answer is taken in every form that it is pasted or passed in", async () => {
  await using it = await account();
  const forms = [
    (answer) => `${REDIRECT_URI}?${answer}`,
    (answer) => `${REDIRECT_URI}?tab=1#${answer}`,
    (answer) => `${REDIRECT_URI}?${answer}&iss=anything#_=_`,
    (answer) => ` "${REDIRECT_URI}#${answer}"\r\n`,
    (answer) => `/signed-in?${answer}`,
    (answer) => `${answer}`,
    (answer) => answer,
  ];
  for (const form of forms) {
    const pending = await begin(it.sim);
    assert.ok(await finishSignIn(pending, form(new URL(await visit(pending.url)).searchParams)));
  }
});

Deno.test("an answer without the right state is never redeemed", async () => {
  await using it = await account();
  const pending = await begin(it.sim);
  const { state } = pending;
  for (
    const answer of ["code=c", "code=c&state=", "code=c&state=x", `code=c&state=${state}&state=x`, "error=e&state=x"]
  ) {
    await assert.rejects(finishSignIn(pending, answer), { code: "wrong-state" }, answer);
  }
  await assert.rejects(finishSignIn({ ...pending, state: undefined }, "code=c"), { code: "wrong-state" });
  await assert.rejects(finishSignIn(pending, pending.url), { code: "invalid" });
  const refused = ({ code }) => code === "wrong-state" || code === "invalid";
  const noise = fc.array(fc.oneof(fc.string(), fc.constantFrom("code=", "state=", "error=", "&", "#", "?")));
  await fc.assert(fc.asyncProperty(noise, (parts) => assert.rejects(finishSignIn(pending, parts.join("")), refused)), {
    seed: 4,
  });
  assert.deepEqual(it.sent(TOKEN), []);
});

Deno.test("denied and failed are told apart", async () => {
  await using it = await account();
  const pending = await begin(it.sim);
  const answer = (error, error_description) => new URLSearchParams({ error, error_description, state: pending.state });
  await assert.rejects(finishSignIn(pending, answer("access_denied", "AADB2C90091: Cancelled.\r\nTimestamp: 1")), {
    code: "sign-in-denied",
    message: 'The sign-in was denied: "access_denied, AADB2C90091: Cancelled.".',
  });
  await assert.rejects(finishSignIn(pending, answer("access_denied", "AADB2C90118: Forgot.")), {
    code: "sign-in-failed",
    message: /Reset the password/,
  });
  await assert.rejects(finishSignIn(pending, answer("server_error", "")), { code: "sign-in-failed" });
  await assert.rejects(finishSignIn({ ...pending, verifier: "x".repeat(43) }, await visit(pending.url)), {
    code: "sign-in-failed",
    message: /AADB2C90182/,
  });
});

Deno.test("a bad request is refused before anyone is sent anywhere", async () => {
  await using it = await account();
  const uris = ["callback", "localhost:8080/cb", "http://app.example/cb", "https://app.example/#cb"];
  const others = [{ clientId: "" }, { scopes: ["All"] }, { responseMode: "web" }, { authUrl: "http://auth.example" }];
  for (const bad of [...uris.map((redirectUri) => ({ redirectUri })), ...others]) {
    await assert.rejects(begin(it.sim, bad), { code: "invalid" }, JSON.stringify(bad));
  }
});

Deno.test("a client's secret goes in the form, for the refresh too", async () => {
  await using it = await account();
  const clientSecret = "s3 +&=%/~é";
  await assert.rejects(signedIn(it.sim, {}, { clientSecret }), { message: /public client/ });
  it.sim.clientSecrets.set("app", clientSecret);
  await assert.rejects(signedIn(it.sim), { message: /needs its secret/ });
  const tokens = await signedIn(it.sim, {}, { clientSecret });
  it.sim.revokeTokens("access");
  await it.client({ tokens }).locks.list();
  const { grant_type, client_secret, redirect_uri } = formOf(it.sent(TOKEN).at(-1));
  assert.deepEqual([grant_type, client_secret, redirect_uri], ["refresh_token", clientSecret, REDIRECT_URI]);
});

Deno.test("token replies are read leniently, and a bad one shows no token", async () => {
  await using it = await account();
  const reply = (fields) => () => ({ status: 200, body: JSON.stringify({ access_token: "secret-token", ...fields }) });
  for (const [expires_in, refresh_token_expires_in] of [[60, "120"], ["60", 120]]) {
    const pending = await begin(it.sim);
    it.sim.faults.intercept = reply({ token_type: "bearer", expires_in, refresh_token_expires_in, id_token: "x.y.z" });
    const { issuedAt, expiresAt, refreshExpiresAt } = await finishSignIn(pending, `code=c&state=${pending.state}`);
    assert.deepEqual([expiresAt - issuedAt, refreshExpiresAt - issuedAt], [60_000, 120_000]);
  }
  const pending = await begin(it.sim);
  for (
    const intercept of [reply({ token_type: "mac" }), () => ({ status: 200, body: "<html>" }), () => ({ status: 404 })]
  ) {
    it.sim.faults.intercept = intercept;
    const error = await finishSignIn(pending, `code=c&state=${pending.state}`).catch((error) => error);
    assert.equal(error.code, "bad-reply");
    assert.doesNotMatch(inspect(error, { depth: 9 }), /secret-token/);
  }
});

Deno.test("claims are read from a JWT, and anything else gives null", () => {
  const part = (text) => new TextEncoder().encode(text).toBase64({ alphabet: "base64url", omitPadding: true });
  assert.deepEqual(readClaims(`e30.${part('{"name":"Żółć?>"}')}.x`), { name: "Żółć?>" });
  for (const token of ["", "opaque", "a.b.c", `e30.${part("[]")}.x`, `e30.${part("null")}.x`]) {
    assert.equal(readClaims(token), null);
  }
  fc.assert(fc.property(fc.stringMatching(/^[\w-]*$/), (text) => typeof readClaims(`a.${text}.b`) === "object"), {
    seed: 4,
  });
});

Deno.test("many callers cause one refresh, ahead of expiry, stored before it is used", async () => {
  using clock = fakeClock();
  await using it = await account();
  const store = await signedIn(it.sim);
  const save = async (next) => {
    await it.cloud.signedTime(); // A slow disk.
    store.save(next);
  };
  const clients = [1, 2, 3].map(() => it.client({ tokens: { ...store, save } }));
  const unstored = [];
  it.sim.faults.intercept = ({ headers: { authorization = "" } }) => {
    if (authorization.startsWith("Bearer") && authorization !== `Bearer ${store.load().accessToken}`) unstored.push(1);
  };
  for (const refreshes of [0, 1, 2]) {
    await Promise.all([...clients, ...clients].map((cloud) => cloud.locks.list()));
    assert.equal(it.sent(TOKEN).length, 1 + refreshes);
    clock.tick(4 * HOUR_MS - 60_000);
  }
  assert.deepEqual(unstored, []);
});

Deno.test("a 401 causes one refresh, and no more", async () => {
  await using it = await account();
  const cloud = it.client({ tokens: await signedIn(it.sim) });
  it.sim.revokeTokens("access");
  await Promise.all([cloud.locks.list(), cloud.mobiles.list(), cloud.signedTime()]);
  assert.equal(it.sent(TOKEN).length, 2);
  it.sim.faults.intercept = ({ path }) => path === "/my/lock" ? { status: 401 } : undefined;
  await assert.rejects(cloud.locks.list(), { code: "unauthorized" });
  assert.equal(it.sent(TOKEN).length, 3);
});

Deno.test("a caller that gives up does not lose the rotated token", async () => {
  await using it = await account();
  const tokens = await signedIn(it.sim);
  const cloud = it.client({ tokens });
  const controller = new AbortController();
  const held = Promise.withResolvers();
  it.sim.revokeTokens("access");
  it.sim.faults.intercept = ({ path }) => path === "/oauth/token" ? (controller.abort(), held.promise) : undefined;
  await assert.rejects(cloud.locks.list({ signal: controller.signal }), { name: "AbortError" });
  held.resolve();
  await cloud.locks.list();
  assert.equal(it.sent(TOKEN).length, 2);
});

Deno.test("a failing sign-in server costs neither a working token nor the refresh token", async () => {
  using clock = fakeClock();
  await using it = await account();
  const cloud = it.client({ tokens: await signedIn(it.sim) });
  it.sim.faults.intercept = replies(TOKEN, ...Array(4).fill({ status: 503 }));
  clock.tick(4 * HOUR_MS - 60_000);
  await cloud.locks.list();
  clock.tick(HOUR_MS);
  await assert.rejects(it.run(clock, cloud.locks.list()), { code: "server" });
  await cloud.locks.list();
});

Deno.test("a dead refresh token says to sign in again, and is tried once", async () => {
  using clock = fakeClock();
  await using it = await account();
  const tokens = await signedIn(it.sim);
  const cloud = it.client({ tokens });
  clock.tick(15 * 24 * HOUR_MS);
  await assert.rejects(cloud.locks.list(), { code: "signed-out", message: /AADB2C90080.*Sign in again/ });
  await assert.rejects(cloud.locks.list(), { code: "signed-out", message: /Sign in again/ });
  assert.equal(it.sent(TOKEN).length, 2);
  tokens.clear();
  await assert.rejects(cloud.locks.list(), { code: "signed-out" });
});
