import { createHmac, generateKeyPairSync, sign } from "node:crypto";
import * as fc from "fast-check";
import { OAuth2Server } from "oauth2-mock-server";
import { jwtScheme } from "../../server/mod.ts";
import { assert } from "../support/assert.ts";
import { assertProblem, BACK, bearer, FRONT, startGateway } from "./support.ts";

// Tokens are put together by hand here, so that the library that checks them has no part in making them.
const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
const PEM = publicKey.export({ type: "spki", format: "pem" });
const PINS = { issuer: "https://id.example", audience: "latchkey", algorithm: "ES256" };
const seconds = (fromNow) => Math.floor(Date.now() / 1000) + fromNow;
const es256 = (key) => (data) => sign("sha256", data, { key, dsaEncoding: "ieee-p1363" });
const hs256 = (secret) => (data) => createHmac("sha256", secret).update(data).digest();

function jwt(claims = {}, alg = "ES256", signer = es256(privateKey)) {
  const bytes = (text) => new TextEncoder().encode(text);
  const encode = (data) => new Uint8Array(data).toBase64({ alphabet: "base64url", omitPadding: true });
  const payload = {
    iss: PINS.issuer,
    aud: "latchkey",
    sub: "anna",
    exp: seconds(600),
    scope: "latchkey:read",
    ...claims,
  };
  const signed = [{ alg }, payload].map((part) => encode(bytes(JSON.stringify(part)))).join(".");
  return `${signed}.${encode(signer(bytes(signed)))}`;
}

const check = (scheme, token) => scheme.authenticate(new Request("http://localhost", { headers: bearer(token) }));

Deno.test("a JWT's claims become its rights", async () => {
  await using site = await startGateway({ locks: [{}, {}], schemes: [await jwtScheme({ ...PINS, key: PEM })] });
  const as = bearer(jwt({ scope: "openid open latchkey:unlock latchkey:read", locks: [FRONT] }));
  assert.equal((await site.move("unlock", { as })).status, 200);
  assert.equal(site.history("move")[0].by, "jwt:anna");
  await assertProblem(site.move("open", { as }), 403, "forbidden");
  await assertProblem(site.get(`/api/locks/${BACK}`, { as }), 403, "forbidden");
  await assertProblem(site.get("/api/locks", { as: bearer(jwt({ scope: undefined })) }), 403, "forbidden");
  await assertProblem(site.get("/api/locks", { as: bearer(jwt({ exp: seconds(-1) })) }), 401, "unauthorized");
  assert.equal(
    (await site.get("/api/locks", { as: bearer(jwt({ scope: undefined, scp: ["latchkey:read"] })) })).status,
    200,
  );
});

Deno.test("algorithm, key, issuer, audience and expiry are pinned", async () => {
  const scheme = await jwtScheme({ ...PINS, key: PEM });
  assert.equal((await check(scheme, jwt())).name, "jwt:anna");
  const bad = {
    "no signature": jwt({}, "none", () => []),
    "the public key as a secret": jwt({}, "HS256", hs256(PEM)),
    "another key": jwt({}, "ES256", es256(generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey)),
    "another issuer": jwt({ iss: "https://id.example/" }),
    "another audience": jwt({ aud: "other" }),
    "no audience": jwt({ aud: undefined }),
    "no expiry": jwt({ exp: undefined }),
    "expired": jwt({ exp: seconds(-60) }),
    "not yet valid": jwt({ nbf: seconds(300) }),
    "no subject": jwt({ sub: undefined }),
    "locks as text": jwt({ locks: FRONT }),
    "locks as null": jwt({ locks: null }),
  };
  for (const [why, token] of Object.entries(bad)) assert.equal(await check(scheme, token), undefined, why);
  const part = fc.stringMatching(/^[\w-]{0,30}$/);
  await fc.assert(
    fc.asyncProperty(
      part,
      fc.nat(2),
      async (junk, at) => !await check(scheme, jwt().split(".").with(at, junk).join(".")),
    ),
    { seed: 1, numRuns: 50 },
  );
});

Deno.test("a key may be PEM as editors leave it, a JWK or a secret", async () => {
  const mangled = `Our key:\r\n${PEM.replace(/^/gm, "  ").replaceAll("\n", " \r\n")}`;
  for (const key of [mangled, JSON.stringify(publicKey.export({ format: "jwk" }))]) {
    assert.ok(await check(await jwtScheme({ ...PINS, key }), jwt()));
  }
  const secret = "s".repeat(32);
  assert.ok(
    await check(await jwtScheme({ ...PINS, algorithm: "HS256", key: `${secret}\n` }), jwt({}, "HS256", hs256(secret))),
  );
});

Deno.test("a set-up that is unsafe or cannot work is refused", async () => {
  for (
    const options of [
      { algorithm: "none", key: PEM },
      { algorithm: "RS256", key: PEM },
      { algorithm: "ES384", key: PEM },
      { algorithm: "HS256", key: PEM },
      { algorithm: "HS256", key: "short" },
      { algorithm: "HS256", jwks: "https://id.example/jwks" },
      { key: privateKey.export({ type: "pkcs8", format: "pem" }) },
      { key: JSON.stringify(privateKey.export({ format: "jwk" })) },
      { key: PEM, jwks: "https://id.example/jwks" },
      { key: PEM, audience: "" },
      { jwks: "http://id.example/jwks" },
      {},
    ]
  ) await assert.rejects(jwtScheme({ ...PINS, ...options }), { name: "GatewayError", code: "invalid" });
});

Deno.test("an event stream ends when its JWT expires", async () => {
  await using site = await startGateway({ schemes: [await jwtScheme({ ...PINS, key: PEM })] });
  const response = await site.get("/api/events", { as: bearer(jwt({ exp: seconds(3) })) });
  assert.match(await response.text(), /snapshot/);
});

Deno.test("an OAuth server's access token is checked against its JWKS", async () => {
  const server = new OAuth2Server();
  await server.issuer.keys.generate("ES256");
  await server.start(0, "127.0.0.1");
  await using _running = { [Symbol.asyncDispose]: () => server.stop() };
  const origin = `http://127.0.0.1:${server.address().port}`;
  const pins = { ...PINS, issuer: server.issuer.url };
  const token = await server.issuer.buildToken({
    scopesOrTransform: (_, claims) => Object.assign(claims, { aud: "latchkey", sub: "robot", scope: "latchkey:read" }),
  });

  await using site = await startGateway({ schemes: [await jwtScheme({ ...pins, jwks: `${origin}/jwks` })] });
  assert.equal((await site.read("/api/session", { as: bearer(token) })).name, "jwt:robot");
  await assertProblem(site.get("/api/locks", { as: bearer(jwt({ iss: pins.issuer })) }), 401, "unauthorized");

  await site.restart({ schemes: [await jwtScheme({ ...pins, jwks: `${origin}/missing` })] });
  await assertProblem(site.get("/api/locks", { as: bearer(token) }), 503, "unavailable");
  assert.equal((await site.get("/api/locks")).status, 200);
});
