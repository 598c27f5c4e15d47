import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { OAuth2Server } from "oauth2-mock-server";
import { readClaims } from "../../cloud/mod.ts";
import { signedIn, visit } from "../cloud/support.ts";
import { assert } from "../support/assert.ts";
import { WITHOUT_KEY } from "../support/login.ts";
import { createWorld, runHere } from "../support/world.ts";

const LOGIN = "login --no-browser --client-id app --redirect-uri http://127.0.0.1:0/back";

/** Runs a line that must succeed, on a terminal whose user pastes back the answer to any address that it prints. */
async function run(world, line, env) {
  const answers = [(_, { stdout, stderr }) => visit(/^http\S+/m.exec(stdout + stderr)[0])];
  const result = await world.cli(line.split(" "), { env: { ...WITHOUT_KEY, ...env }, answers });
  assert.equal(result.code, 0, result.stderr);
  return result;
}

/** An OAuth server that is not ours, and the token requests that it has answered. */
async function provider() {
  const server = new OAuth2Server(undefined, undefined, { endpoints: { authorize: "/a/go", token: "/t/get" } });
  await server.issuer.keys.generate("ES256");
  await server.start(0, "127.0.0.1");
  const requests = [];
  server.service.on(
    "beforeResponse",
    (_, { body, headers }) => requests.push({ ...body, basic: headers.authorization }),
  );
  return { origin: `http://127.0.0.1:${server.address().port}`, requests, [Symbol.asyncDispose]: () => server.stop() };
}

Deno.test("login says what Account.ReadWrite can do, and --scope setup is enough for setup", async () => {
  await using world = await createWorld({ enrol: false });
  assert.match((await run(world, LOGIN)).stderr, /delete the Tedee account.*--scope setup/);
  assert.doesNotMatch((await run(world, `${LOGIN} --scope setup`)).stderr, /delete/);
  const { accessToken } = await world.home.tokens.load();
  assert.equal(
    readClaims(accessToken).scp,
    "user_impersonation Device.Read Mobile.ReadWrite DeviceCertificate.Operate",
  );
  await run(world, "setup");
});

Deno.test("a token is printed only when asked, and then alone", async () => {
  await using world = await createWorld({ enrol: false });
  const stored = async () => (await world.home.tokens.load()).accessToken;
  for (const line of [LOGIN, "oauth refresh", "oauth refresh --json --verbose", "whoami"]) {
    const { stdout, stderr } = await run(world, line);
    assert.ok(!(stdout + stderr).includes(await stored()), line);
  }
  for (const line of [`${LOGIN} --print token --state mine`, "oauth token", "oauth refresh --print token"]) {
    assert.equal((await run(world, line)).stdout, `${await stored()}\n`);
  }
  assert.ok(world.cloud.requests.some(({ query }) => query.get("state") === "mine"));
  const whole = JSON.parse((await run(world, "oauth refresh --print response")).stdout);
  assert.deepEqual([whole.access_token, whole.expires_in], [await stored(), "14400"]);
});

Deno.test("LATCHKEY_ACCESS_TOKEN is used, and not stored", async () => {
  await using world = await createWorld({ enrol: false });
  const env = { LATCHKEY_ACCESS_TOKEN: (await signedIn(world.cloud)).load().accessToken };
  assert.deepEqual((await run(world, "setup", env)).questions, []);
  assert.match((await run(world, "whoami", env)).stdout, /owner@example\.com[^]*from LATCHKEY_ACCESS_TOKEN/);
  assert.match((await world.cli(["whoami"], { env: WITHOUT_KEY })).stderr, /Nobody is signed in/);
});

Deno.test("a sign-in is not sent on when LATCHKEY_CLOUD_URL changes", async () => {
  await using world = await createWorld({ enrol: false });
  await using other = await createWorld({ enrol: false });
  await run(world, LOGIN);
  const env = { ...WITHOUT_KEY, LATCHKEY_CLOUD_URL: other.cloud.url };
  assert.match((await world.cli(["cloud", "devices"], { env })).stderr, /was not sent/);
  assert.deepEqual(other.cloud.requests, []);
});

Deno.test("another provider: its own URLs and scopes, any free port, and nothing for Tedee", async () => {
  await using world = await createWorld({ enrol: false });
  await using other = await provider();
  const urls = `--authorize-url ${other.origin}/a/go?audience=x --token-url ${other.origin}/t/get`;
  let browser;
  const login = await world.cli(`${LOGIN} ${urls} --scope openid,api://x/Read --print response`.split(" "), {
    answers: [() => new Promise(() => {})],
    onOutput({ stderr }) {
      const url = /^http\S+/m.exec(stderr)?.[0];
      if (url) browser ??= fetch(url).then(async (page) => [new URL(url).searchParams, await page.text()]);
    },
  });
  const [query, page] = await browser;
  assert.match(page, /Signed in/);
  assert.deepEqual([query.get("scope"), query.get("audience")], ["openid api://x/Read", "x"]);
  assert.match(query.get("redirect_uri"), /^http:\/\/127\.0\.0\.1:[1-9]\d+\/back$/);
  assert.ok(readClaims(JSON.parse(login.stdout).id_token));

  await run(world, "oauth refresh --other");
  assert.deepEqual(other.requests.map(({ grant_type }) => grant_type), ["authorization_code", "refresh_token"]);
  assert.match((await world.cli(["cloud", "devices"], { env: WITHOUT_KEY })).stderr, /no credential/);
  // Even a program that hands them to the client by mistake sends nothing.
  await world.home.tokens.save(world.home.shelf("other-sign-in").get("tokens"));
  assert.match((await world.cli(["cloud", "devices"], { env: WITHOUT_KEY })).stderr, /was not sent/);
  assert.deepEqual(world.cloud.requests, []);
  await run(world, "logout --other");
  assert.match((await world.cli(["oauth", "token", "--other"])).stderr, /Nobody is signed in/);
});

Deno.test("the client-credentials grant, which a refresh runs again", async () => {
  await using world = await createWorld({ enrol: false });
  await using other = await provider();
  const login = `login --client-credentials --client-id app --token-url ${other.origin}/t/get --scope doors:open`;
  assert.match((await world.cli(login.split(" "))).stderr, /needs the client's secret/);
  const env = { LATCHKEY_CLIENT_SECRET: "s3cret" };
  assert.equal(readClaims((await run(world, `${login} --print token`, env)).stdout.trim()).scope, "doors:open");
  await run(world, `${login} --client-auth basic`, env);
  await run(world, "oauth refresh --other");
  const grant = { grant_type: "client_credentials", scope: "doors:open" };
  const basic = { ...grant, basic: `Basic ${btoa("app:s3cret")}` };
  assert.deepEqual(other.requests, [
    { ...grant, client_id: "app", client_secret: "s3cret", basic: undefined },
    basic,
    basic,
  ]);
});

Deno.test("any JWT is decoded, however it was saved, and is said not to be verified", async () => {
  const part = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
  const [header, claims] = [{ alg: "none" }, { name: "Żółć\x1b[2J", exp: 86_400 }];
  const jwt = `${part(header)}.${part(claims)}.`;
  const decode = (stdin, ...flags) => runHere(["oauth", "decode", ...flags], { stdin });
  const forms = [
    jwt,
    `Bearer ${jwt}\r\n`,
    `"${jwt}"`,
    jwt.replace(/.{20}/g, "$&\n"),
    Buffer.from(`\ufeff${jwt}`, "utf16le"),
  ];
  for (const form of forms) {
    assert.deepEqual(JSON.parse((await decode(form, "--json")).stdout), { verified: false, header, claims });
  }
  const { stdout, stderr } = await decode(jwt);
  assert.match(stdout + stderr, /name +Żółć\ufffd\[2J\nexp +1970-01-02T[^]*not verified/);
  assert.match((await decode("a.b.c.d.e")).stderr, /encrypted/);
  assert.match((await decode("a".repeat(70_000))).stderr, /64 KiB/);
  const noise = fc.array(fc.oneof(fc.string(), fc.constantFrom(".", "e30", "W10")));
  await fc.assert(fc.asyncProperty(noise, async (parts) => [0, 2].includes((await decode(parts.join(""))).code)), {
    seed: 4,
  });
});
